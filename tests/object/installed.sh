#!/bin/sh
# Installs the libraries, then follows docs/objects.md as a reader would, in C and in C++.
# shellcheck source=tests/object/common.sh
. "${top_srcdir:?}/tests/object/common.sh"

# block LANGUAGE: the manual's first code block in that language.
block() {
    awk -v fence="\`\`\`$1" '
        inside && /^```$/ { exit }
        inside { print }
        $0 == fence { inside = 1 }' "$top_srcdir/docs/objects.md"
}

MAKEFLAGS='' make -s -C "$top_builddir" DESTDIR="$work/root" \
    install-libLTLIBRARIES install-pkgincludeHEADERS install-pkgconfigDATA
library=$(find "$work/root" -name libpyarena-object.so)
export PKG_CONFIG_SYSROOT_DIR="$work/root" PKG_CONFIG_LIBDIR="${library%/*}/pkgconfig"
export PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 PKG_CONFIG_ALLOW_SYSTEM_LIBS=1
export LD_LIBRARY_PATH="${library%/*}"

echo "The example prints what the manual says."
block c >example.c
block text >expected
test -s expected
sh -ec "$(block sh)" >actual
diff expected actual

echo "Linking the layer leaves malloc alone."
LD_DEBUG=bindings ./example 2>loader.log >/dev/null
grep -q "libc.so.6 \[0\] to .*/libc.so.6 \[0\]: normal symbol \`malloc'" loader.log

echo "The header suits strict C and C++."
for compiler in 'cc -std=c99' 'c++ -std=c++11 -x c++'; do
    # shellcheck disable=SC2046 # A list of flags.
    $compiler -pedantic -Wall -Wextra -Werror example.c \
        $(pkg-config --cflags --libs pyarena-object) -o strict
    ./strict | diff expected -
done

echo "Exactly the promised symbols are exported."
nm -D --defined-only "$library" | awk '$2 != "A" { print $3 }' | sort |
    diff "$top_srcdir/tests/object/promised-symbols.txt" -
