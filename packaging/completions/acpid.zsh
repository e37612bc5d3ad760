#compdef acpid acpi_listen
_gnu_generic "$@"
