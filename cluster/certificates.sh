#!/usr/bin/env bash
# Make a private certificate authority, and from it one certificate for the cluster and one for its user.
# Usage: certificates.sh FOLDER
set -euo pipefail
folder=${1:?usage: certificates.sh FOLDER}
[[ ! -e $folder/ca.pem ]] || { echo "$folder already holds certificates; name another folder" >&2; exit 2; }
umask 077
mkdir -p "$folder"
cd "$folder"
work=$(mktemp -d drafts.XXXXXX)
trap 'rm -r "$work"' EXIT # With the authority's key gone, nothing more can be signed.

# Only what OpenSSL 1.1 and LibreSSL also have: `req` could not sign for an authority before OpenSSL 3.
ssl() {
    openssl "$@" 2>"$work/log" || { echo "openssl $1 failed:" >&2; cat "$work/log" >&2; exit 1; }
}
cat >"$work/settings" <<END
[req]
distinguished_name = name
[name]
[ca]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical, CA:FALSE
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
END

serial=0
for name in ca cluster client; do
    if [[ $name == ca ]]; then
        signing=(-extensions ca -signkey "$work/ca.key")
    else
        signing=(-extensions member -CA "$work/ca.pem" -CAkey "$work/ca.key")
    fi
    ssl ecparam -genkey -name prime256v1 -noout -out "$work/$name.key"
    ssl req -new -config "$work/settings" -subj "/CN=actsim-$name" -key "$work/$name.key" -out "$work/request"
    ssl x509 -req -in "$work/request" -sha256 -days "${DAYS:-365}" -set_serial $((++serial)) \
        -extfile "$work/settings" "${signing[@]}" -out "$work/$name.pem"
done
mv "$work"/{cluster,client}.{key,pem} "$work/ca.pem" .
echo "Copy ca.pem, cluster.pem and cluster.key to $PWD on every host."
