#!/usr/bin/env bash
# Make a private certificate authority, and from it one certificate for the cluster and one for its user.
# Usage: certificates.sh FOLDER
set -euo pipefail
folder=${1:?usage: certificates.sh FOLDER}
[[ ! -e $folder/ca.pem ]] || { echo "$folder already holds certificates; name another folder" >&2; exit 2; }
umask 077
mkdir -p "$folder"
cd "$folder"

new=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days "${DAYS:-365}")
"${new[@]}" -subj /CN=actsim-authority -keyout ca.key -out ca.pem \
    -addext keyUsage=critical,keyCertSign 2>/dev/null
for name in cluster client; do
    "${new[@]}" -subj "/CN=actsim-$name" -CA ca.pem -CAkey ca.key -keyout $name.key -out $name.pem \
        -addext basicConstraints=critical,CA:FALSE 2>/dev/null
done
rm ca.key  # Nothing more can now be signed.
echo "Copy ca.pem, cluster.pem and cluster.key to $PWD on every host."
