<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <interface name="org.acpid.Events1">
    <method name="Status">
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="Rules">
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="Files">
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="History">
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="Watch">
      <arg name="devices" type="b" direction="in"/>
    </method>
    <method name="Follow">
      <arg name="switches" type="a(ss)" direction="out"/>
    </method>
    <method name="Reload">
      <arg name="json" type="s" direction="out"/>
    </method>
    <method name="Inject">
      <arg name="event" type="s" direction="in"/>
      <arg name="fields" type="a{ss}" direction="in"/>
      <arg name="sequence" type="t" direction="out"/>
    </method>
    <method name="Deliver">
      <arg name="address" type="s" direction="in"/>
      <arg name="text" type="s" direction="in"/>
      <arg name="count" type="u" direction="out"/>
    </method>
    <method name="Sleep">
      <arg name="task" type="s" direction="in"/>
      <arg name="kind" type="s" direction="in"/>
    </method>
    <method name="AskSleep">
      <arg name="allowed" type="b" direction="out"/>
      <arg name="reason" type="s" direction="out"/>
    </method>
    <method name="PlanSleep">
      <arg name="kind" type="s" direction="in"/>
      <arg name="rule" type="s" direction="in"/>
      <arg name="task" type="s" direction="in"/>
      <arg name="answers_request" type="b" direction="out"/>
    </method>
    <method name="PrepareSleep"/>
    <method name="EndSleep">
      <arg name="veto" type="s" direction="out"/>
    </method>
    <signal name="Event">
      <arg name="name" type="s"/>
      <arg name="device" type="s"/>
      <arg name="line" type="s"/>
      <arg name="sequence" type="t"/>
      <arg name="realtime_usec" type="t"/>
      <arg name="fields" type="a{ss}"/>
    </signal>
    <signal name="Line">
      <arg name="name" type="s"/>
      <arg name="device" type="s"/>
      <arg name="line" type="s"/>
      <arg name="sequence" type="t"/>
      <arg name="realtime_usec" type="t"/>
      <arg name="fields" type="a{ss}"/>
    </signal>
    <signal name="Release">
      <arg name="name" type="s"/>
    </signal>
    <signal name="Activity">
      <arg name="json" type="s"/>
    </signal>
    <property name="LidClosed" type="b" access="read"/>
    <property name="OnAC" type="b" access="read"/>
    <property name="BatteryPercent" type="i" access="read"/>
    <property name="Docked" type="b" access="read"/>
    <property name="TabletMode" type="b" access="read"/>
    <property name="Charging" type="b" access="read"/>
    <property name="Discharging" type="b" access="read"/>
    <property name="BatteryMinutes" type="i" access="read"/>
    <property name="ExternalDisplay" type="b" access="read"/>
    <property name="Locked" type="b" access="read"/>
    <property name="Idle" type="b" access="read"/>
    <property name="Temperature" type="i" access="read"/>
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
  <interface name="org.freedesktop.DBus.Properties">
    <method name="Get">
      <arg name="interface_name" type="s" direction="in"/>
      <arg name="property_name" type="s" direction="in"/>
      <arg name="value" type="v" direction="out"/>
    </method>
    <method name="GetAll">
      <arg name="interface_name" type="s" direction="in"/>
      <arg name="properties" type="a{sv}" direction="out"/>
    </method>
    <method name="Set">
      <arg name="interface_name" type="s" direction="in"/>
      <arg name="property_name" type="s" direction="in"/>
      <arg name="value" type="v" direction="in"/>
    </method>
    <signal name="PropertiesChanged">
      <arg name="interface_name" type="s"/>
      <arg name="changed_properties" type="a{sv}"/>
      <arg name="invalidated_properties" type="as"/>
    </signal>
  </interface>
  <interface name="org.freedesktop.DBus.Introspectable">
    <method name="Introspect">
      <arg name="xml_data" type="s" direction="out"/>
    </method>
  </interface>
  <interface name="org.freedesktop.DBus.Peer">
    <method name="Ping"/>
    <method name="GetMachineId">
      <arg name="machine_uuid" type="s" direction="out"/>
    </method>
  </interface>
</node>
