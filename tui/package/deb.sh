#!/bin/sh
# Usage: deb.sh ROOT VERSION OUTPUT
# Packs the files installed under ROOT, with the dependencies that the binary really has.
set -eu
root=$(realpath "$1")

strip "$root/usr/bin/fieldcon"
gzip -9n "$root/usr/share/man/man1/fieldcon.1"

# dpkg-shlibdeps insists on a debian/control, though it reads nothing from it here.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/debian"
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/fieldcon")

mkdir -m 755 "$root/DEBIAN"
cat >"$root/DEBIAN/control" <<END
Package: fieldcon
Version: $2
Architecture: $(dpkg --print-architecture)
Maintainer: fieldcon project <fieldcon@localhost>
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: ${depends#shlibs:Depends=}, ncurses-base
Recommends: ca-certificates
Suggests: mosquitto
Section: net
Priority: optional
Description: terminal console for commissioning and debugging field devices
 It reads and controls relay boards, pump-station RTUs, substation gateways with
 their robots and doors, Flexem FBoxes and wlink UPS cards. Only the demo needs
 Mosquitto.
END
chmod -R go=u-w "$root"
dpkg-deb --root-owner-group --build "$root" "$3"
