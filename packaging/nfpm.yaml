# Read by packaging/wrap, in a staging folder that holds root/, scripts/ and options.
name: acpid-ng
arch: ${ARCH}
version: ${VERSION}
version_schema: none
release: "1"
section: admin
priority: optional
maintainer: The acpid-ng authors <acpid-ng@example.org>
license: MIT
description: |-
  ACPI event daemon for systemd, compatible with acpid
  Runs rules when the power button is pressed, the lid closes, the battery
  runs low or a device appears. Each action is a transient systemd unit, and
  each event is also sent to D-Bus and to the acpid socket. It reads the rule
  files of acpid, devd, apmd and pwraction.
conflicts: [acpid]
replaces: [acpid]
depends: [systemd]

contents:
  - {src: root/etc, dst: /etc, type: tree}
  - {src: root/usr, dst: /usr, type: tree}
  - {src: options, dst: /etc/default/acpid, type: config, packager: deb, file_info: {mode: 0644}}
  - {src: options, dst: /etc/sysconfig/acpid, type: config|noreplace, packager: rpm, file_info: {mode: 0644}}
  - {src: scripts/install, dst: /.INSTALL, packager: archlinux, file_info: {mode: 0644}}

overrides:
  deb:
    provides: ["acpid (= 1:2.0.34)"]
    depends: ["systemd (>= 252)", "init-system-helpers (>= 1.54)"]
    recommends: [default-dbus-system-bus | dbus-system-bus]
    suggests: [dbus-user-session, polkitd]
    scripts:
      preinstall: scripts/preinst
      postinstall: scripts/postinst
      preremove: scripts/prerm
      postremove: scripts/postrm
  rpm:
    provides: ["acpid = 2.0.34"]
    depends: ["systemd >= 252"]
    scripts:
      preinstall: scripts/pre
      preremove: scripts/preun
      postremove: scripts/postun
  archlinux:
    provides: [acpid=2.0.34]
    depends: [systemd>=252]

rpm:
  buildhost: reproducible
  scripts:
    posttrans: scripts/posttrans

archlinux:
  packager: The acpid-ng authors
