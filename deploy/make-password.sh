#!/bin/sh
# Write a new password for Prefect's server and its clients, unless the file exists.
set -eu
file=${1:-$(dirname "$0")/prefect.env}
[ -e "$file" ] && exit
umask 077
password="admin:$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"
printf 'PREFECT_SERVER_API_AUTH_STRING=%s\nPREFECT_API_AUTH_STRING=%s\n' "$password" "$password" >"$file"
