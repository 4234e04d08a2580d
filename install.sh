#!/bin/sh
# Installs stationd as a service, upgrades it, or removes it. docs/installation.md has the details.
set -eu

usage="usage: install.sh [--root DIRECTORY] [--name STATION] [options of 'stationd init']
       install.sh [--root DIRECTORY] --remove"
checkout=$(cd "$(dirname "$0")" && pwd)
root="" name="" remove=""
left=$#
while [ "$left" -gt 0 ]; do
    word=$1
    shift
    left=$((left - 1))
    case $word in
        --root) root=$(realpath -m "${1:?$usage}"); shift; left=$((left - 1)) ;;
        --name) name=${1:?$usage}; shift; left=$((left - 1)) ;;
        --root=*) root=$(realpath -m "${word#*=}") ;;
        --name=*) name=${word#*=} ;;
        --remove) remove=yes ;;
        -h | --help) echo "$usage"; exit ;;
        *) set -- "$@" "$word" ;;
    esac
done

fail() { echo "install.sh: $1" >&2; exit 2; }
# Under a scratch root, nothing on the running system is touched.
live() { [ -n "$root" ] || "$@"; }
close_to_others() { live chgrp stationd "$1"; chmod g+r,o= "$1"; }
holds_secret() {
    "$root/opt/stationd/bin/python" -I -c 'import pathlib, sys
from stationd.config.loading import holds_secret
sys.exit(not holds_secret(pathlib.Path(sys.argv[1])))' "$1"
}
case $name in *[!A-Za-z0-9_-]*) fail "a station's name here may hold only letters, digits, - and _" ;; esac
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run this with sudo"
umask 022
program=$root/opt/stationd/bin/stationd
units=$root/etc/systemd/system
manual=$root/usr/local/share/man/man1/stationd.1
completion=$root/usr/local/share/bash-completion/completions/stationd

if [ -n "$remove" ]; then
    live systemctl stop 'stationd@*'
    rm -f "$units"/multi-user.target.wants/stationd@*.service "$units/stationd@.service" "$root/usr/local/bin/stationd" \
        "$root/etc/udev/rules.d/70-stationd.rules" "$root/etc/sysusers.d/stationd.conf" "$manual" "$completion"
    rm -rf "$root/opt/stationd"
    live systemctl daemon-reload
    echo "Removed. The settings in $root/etc/stationd, the data in $root/var/lib/stationd and the user stationd are kept."
    exit
fi

"${PYTHON:-python3}" -m venv "$root/opt/stationd" || fail "Python 3.11 or later is needed, with python3-venv"
"$root/opt/stationd/bin/pip" install --quiet --disable-pip-version-check "$checkout"
install -D -m 644 "$checkout/systemd/stationd.sysusers" "$root/etc/sysusers.d/stationd.conf"
install -D -m 644 "$checkout/systemd/70-stationd.rules" "$root/etc/udev/rules.d/70-stationd.rules"
install -D -m 644 "$checkout/systemd/stationd@.service" "$units/stationd@.service"
install -D -m 644 "$checkout/docs/stationd.1" "$manual"
_STATIOND_COMPLETE=bash_source "$program" | install -D -m 644 /dev/stdin "$completion"
mkdir -p "$root/usr/local/bin" "$root/etc/stationd"
ln -sf ../../../opt/stationd/bin/stationd "$root/usr/local/bin/stationd"
live systemd-sysusers
live udevadm trigger || true  # a container has no udev
for file in "$root"/etc/stationd/*.env; do [ ! -e "$file" ] || chmod o= "$file"; done
for file in "$root"/etc/stationd/*.toml; do
    if [ -e "$file" ] && holds_secret "$file"; then close_to_others "$file"; fi
done
live systemctl daemon-reload
live systemctl try-restart 'stationd@*'

if [ -z "$name" ] && ls "$root"/etc/stationd/*.toml >/dev/null 2>&1; then
    echo "Upgraded; the stations that were running have been restarted."
    exit
fi
name=${name:-station}
settings=$root/etc/stationd/$name.toml
[ -e "$settings" ] || "$program" init --name "$name" --output "$settings" "$@"
close_to_others "$settings"
systemctl ${root:+"--root=$root"} enable --quiet "stationd@$name"
live systemctl start "stationd@$name"
echo "stationd@$name is installed. Next: sudo stationd status --config $settings"
