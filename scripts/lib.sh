# shellcheck shell=sh
# What the scripts share. Set `root` to the top of the source tree, then source this file.
# Everything here talks on stderr and leaves stdin alone: both belong to the user's command.

: "${root:?}"
jobs=$(nproc)

say() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
    say "$@"
    exit 1
}

# logged LOG COMMAND...: runs the command in silence, and shows the end of its output if it fails.
logged() {
    logged_file=$1
    shift
    "$@" </dev/null >"$logged_file" 2>&1 && return
    tail -n 60 "$logged_file" >&2
    die "'$*' failed; all of its output is in $logged_file"
}

# is_present PROBE: see packages.txt.
is_present() (
    PATH=$PATH:/usr/sbin:/sbin
    name=${1#*:}
    # shellcheck disable=SC2086 # A file's name is a pattern.
    case $1 in
    command:*) command -v "$name" ;;
    module:*) pkg-config --exists "$name" ;;
    library:*) ldconfig -p | grep -F "$name (" ;;
    file:*) ls -d $name ;;
    *) false ;;
    esac >/dev/null 2>&1
)

# missing_packages GROUP...: prints their Debian names on one line.
missing_packages() {
    while read -r group package probe; do
        case " $* " in
        *" $group "*) is_present "$probe" || echo "$package" ;;
        esac
    done <"$root/scripts/packages.txt" | sort -u | paste -s -d ' '
}

has_debians_packages() {
    grep -qsE '^ID(_LIKE)?=.*(debian|ubuntu)' /etc/os-release && command -v apt-get >/dev/null
}

# available NAME[|NAME...]...: prints, for each package, the first of its names that apt knows.
available() {
    python=$(LC_ALL=C apt-cache depends python3 | sed -n 's/.*Depends: \(python3\.[0-9]*\)$/\1/p')
    for names; do
        for name in $(echo "$names" | sed "s/|/ /g; s/PYTHON/$python/"); do
            if LC_ALL=C apt-cache policy "$name" | grep -q 'Candidate: [^(]'; then
                echo "$name"
                continue 2
            fi
        done
        say "this release has no $names"
    done
}

# Debian starts a server on installing it, and again at every boot. The tests run their own copies,
# so hold back those that are new to this machine, and leave alone those that the user has.
without_new_servers() (
    policy=/usr/sbin/policy-rc.d
    servers=
    for server in nginx postgresql prometheus redis-server; do
        case " $* " in
        *" $server "*) [ -e "/etc/init.d/$server" ] || servers="$servers $server" ;;
        esac
    done
    if [ -n "$servers" ] && [ ! -e "$policy" ]; then
        trap '$as_root rm -f "$policy"' EXIT
        trap 'exit 1' HUP INT TERM
        for server in $servers; do
            echo "case \" \$* \" in *' $server '* | *' $server.service '*) exit 101 ;; esac"
        done | sed '1i #!/bin/sh' | $as_root install -m 755 /dev/stdin "$policy"
    fi
    status=0
    "$@" || status=$?
    for server in $servers; do
        [ -e "/etc/init.d/$server" ] || continue
        $as_root /usr/sbin/update-rc.d "$server" disable
        say "installed $server, and disabled its service"
    done
    exit "$status"
)

# apt_install PACKAGE...
apt_install() {
    if [ "$(id -u)" -eq 0 ]; then
        as_root=
    elif command -v sudo >/dev/null; then
        as_root=sudo
    else
        die "packages are missing, and so is sudo. As root, run: apt-get install $*"
    fi
    # One unreachable source fails the update, yet the others may well hold these packages.
    $as_root apt-get -qq update </dev/null >&2 || say "apt-get update failed; trying all the same"
    # shellcheck disable=SC2046 # A list of names.
    set -- $(available "$@")
    [ $# -gt 0 ] || return 0
    say "installing${as_root:+ with sudo}: $*"
    # shellcheck disable=SC2086 # It may be empty.
    without_new_servers $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=120 install --no-install-recommends "$@" \
        </dev/null >&2 ||
        die "the installation failed. As root, run: apt-get install $*"
}

# need_packages GROUP...: installs on Debian and Ubuntu what those groups of packages.txt lack.
# Elsewhere it lists what is missing. It stops only if the build itself cannot do without it.
need_packages() {
    missing=$(missing_packages "$@")
    [ -n "$missing" ] || return 0
    if has_debians_packages; then
        # shellcheck disable=SC2086 # A list of names.
        apt_install $missing
    else
        say "missing, by their Debian names: $missing"
    fi
    case " $* " in
    *" build "*)
        [ -z "$(missing_packages build)" ] || die "install your system's equivalents, then try again"
        ;;
    esac
}

roots=$root/build/roots

# need_root_of SUITE: makes a small root of that release of Debian, unless there is one.
need_root_of() {
    [ ! -e "$roots/$1/.whole" ] || return 0
    [ "$(id -u)" -eq 0 ] || die "making a root of $1 needs root"
    need_packages roots
    say "making a root of $1"
    mkdir -p "$roots"
    # Its mounts end with the namespace, however it ends.
    logged "$roots/$1.log" unshare --mount debootstrap --variant=minbase "$1" "$roots/$1" \
        ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
    touch "$roots/$1/.whole"
}

# in_root SUITE COMMAND...: by pivot_root, since a process in a chroot may make no user namespace.
in_root() (
    cd "$roots/$1" && shift || exit
    # shellcheck disable=SC2016 # The inner shell's own.
    exec unshare --mount sh -c 'mount --bind . . && cd "$PWD" && cp /etc/hosts /etc/resolv.conf etc &&
        for place in proc sys dev; do mount --rbind "/$place" "$place" || exit; done &&
        mount -t tmpfs tmpfs dev/shm && pivot_root . mnt && umount -l /mnt && cd / &&
        exec env PATH=/usr/sbin:/usr/bin:/sbin:/bin "$@"' sh "$@"
)

# run_tree_in SUITE SCRIPT [ARGUMENT...]: copies this tree into the root, and runs its script there.
run_tree_in() (
    suite=$1 script=$2
    shift 2
    mkdir -p "$roots/$suite/pyarena" && cd "$root" || exit
    git ls-files -z --cached --others --exclude-standard |
        tar -c --null --ignore-failed-read -T - | tar -x -C "$roots/$suite/pyarena" &&
        in_root "$suite" "/pyarena/$script" "$@"
)

# configure_in DIRECTORY [OPTION...]: does nothing once it has worked; make keeps it up to date.
configure_in() (
    directory=$1
    shift
    [ ! -f "$directory/Makefile" ] || [ ! -f "$root/configure" ] || exit 0
    say "configuring in ${directory#"$root"/}"
    mkdir -p "$directory" && cd "$directory" || exit
    if [ ! -f "$root/configure" ] || [ ! -f "$root/Makefile.in" ]; then
        logged "$directory/autoreconf.log" autoreconf --install "$root"
    fi
    # By a relative path, since configure refuses a source directory with a space in its name.
    logged "$directory/configure.log" "$(realpath --relative-to=. "$root")/configure" "$@"
)

# build [MAKE-ARGUMENT...]: builds into build/.
# shellcheck disable=SC2120 # The arguments are optional.
build() {
    configure_in "$root/build" || exit
    say "building"
    logged "$root/build/make.log" make -C "$root/build" -j "$jobs" "$@"
}
