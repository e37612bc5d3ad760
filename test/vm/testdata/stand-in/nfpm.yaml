# Stands in for Fedora's and Arch's acpid: it owns their paths, with their modes and kinds, but none of their text.
name: acpid
arch: amd64
version: 2.0.34
maintainer: The acpid-ng authors <acpid-ng@example.org>
description: Stand-in for acpid

contents:
  - {dst: /etc/acpi, type: dir}
  - {dst: /etc/acpi/events, type: dir}
  - {src: acpid.service, dst: /usr/lib/systemd/system/acpid.service}

  - {packager: rpm, dst: /etc/acpi/actions, type: dir}
  - {packager: rpm, src: script, dst: /usr/sbin/acpid}
  - {packager: rpm, src: script, dst: /etc/acpi/actions/power.sh, type: config|noreplace, file_info: {mode: 0755}}
  - {packager: rpm, src: powerconf, dst: /etc/acpi/events/powerconf, type: config|noreplace}
  - {packager: rpm, src: sysconfig, dst: /etc/sysconfig/acpid, type: config|noreplace}

  - {packager: archlinux, src: script, dst: /usr/bin/acpid}
  - {packager: archlinux, src: script, dst: /etc/acpi/handler.sh, type: config, file_info: {mode: 0755}}
  - {packager: archlinux, src: anything, dst: /etc/acpi/events/anything, type: config}

overrides:
  rpm:
    scripts:
      preremove: preun
