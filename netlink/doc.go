// Package netlink listens to the kernel's netlink broadcasts: ACPI
// notifications, uevents and changes of network interfaces. It believes no
// sender but the kernel.
package netlink
