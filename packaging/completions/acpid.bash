# Completes the long flags of acpid and acpi_listen from their own --help, and file names otherwise.
_acpid_flags() {
	[[ $2 == -* ]] || return 0
	mapfile -t COMPREPLY < <(compgen -W "$("$1" --help 2>&1 | grep -oE -- '--[a-z][a-z-]+')" -- "$2")
}
complete -o default -F _acpid_flags acpid acpi_listen
