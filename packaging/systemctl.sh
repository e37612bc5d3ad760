# shellcheck shell=sh
# Follows service.sh wherever Debian's helpers are not used: in `make uninstall`, and in the RPM and Arch scripts.

# Only the service: stopping it, or touching the socket, would drop the descriptor store and the clients in it.
restart_if_running() {
	systemd_is_running || return 0
	systemctl try-restart acpid.service || true
	restart_user_daemons
}

retire_service() {
	systemctl --quiet --no-reload disable acpid.socket acpid.service || true
	systemctl --quiet --global disable acpid.service || true
	systemd_is_running || return 0
	stop_user_daemons
	systemctl stop acpid.socket acpid.service acpid-ac.target acpid-battery.target || true
}
