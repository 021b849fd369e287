#!/bin/sh
# Servers and language runtimes, on loopback and with a bounded load.
# shellcheck source=tests/hosts/harness.sh
. "${top_srcdir:?}/tests/hosts/harness.sh"
PATH=$PATH:/usr/sbin
time_limit=600
here=$top_srcdir/tests/hosts/long

free_port() {
    /usr/bin/python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# eventually COMMAND...: gives it 30 seconds to succeed.
eventually() {
    for _ in $(seq 300); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.1
    done
    fail "still failing: $*"
}

# start_server COMMAND...: it must write its pid to server.pid. It is stopped with the case.
start_server() {
    on_pyarena "$@" >server.log 2>&1 &
    job=$!
    trap 'cat server.log; [ ! -s server.pid ] || kill "$(cat server.pid)"' EXIT
    eventually test -s server.pid
    server=$(cat server.pid)
}

redis() {
    redis-cli -h 127.0.0.1 -p "$port" "$@"
}

redis_has_saved() {
    redis info persistence | grep -q rdb_bgsave_in_progress:0
}

start_redis() {
    start_server redis-server --bind 127.0.0.1 --port "$port" --dir "$PWD" --save '' \
        --pidfile "$PWD/server.pid" --enable-debug-command local --io-threads 2
    eventually sh -c "redis-cli -h 127.0.0.1 -p $port ping | grep PONG"
}

load_redis() {
    redis-benchmark -h 127.0.0.1 -p "$port" -q -n 100000 -r 100000 -P 16 -c 20 -d "$1" \
        -t set,get,lpush,lpop,sadd,hset,zadd >/dev/null
}

redis_saves_in_the_background_under_load() {
    need redis-server redis-benchmark
    port=$(free_port)
    start_redis
    load_redis 100
    load_redis 700 &
    redis bgsave
    wait $!
    eventually redis_has_saved
    redis info persistence | grep rdb_last_bgsave_status:ok
    expect_served "$server" 1000000
    digest=$(redis debug digest)
    redis bgsave
    eventually redis_has_saved
    redis flushall async
    redis shutdown nosave
    wait "$job"
    start_redis
    expect_equal "$(redis debug digest)" "$digest"
    redis shutdown nosave
    wait "$job"
}

nginx_workers() {
    pgrep -P "$server" -f 'worker process$'
}

nginx_has_new_workers() {
    [ "$(nginx_workers | grep -cvxF "$workers")" -eq 2 ] && [ "$(pgrep -cP "$server")" -eq 2 ]
}

fetch_pages() {
    curl --silent --fail --compressed --noproxy '*' --parallel --parallel-max 8 --no-progress-meter \
        "http://127.0.0.1:$port/page.txt?[1-2000]" >pages
    expect_equal "$(wc -c <pages)" $((2000 * $(wc -c <page.txt)))
}

nginx_workers_drop_privileges_and_stay_visible() {
    need nginx curl
    [ "$(id -u)" -eq 0 ] || skip "changing user is not permitted here"
    port=$(free_port)
    seq 2000 >page.txt
    sed "s/@PORT@/$port/" "$here/nginx.conf" >nginx.conf
    start_server nginx -p "$PWD" -e stderr -c nginx.conf
    workers=none
    for _ in started reloaded; do
        eventually nginx_has_new_workers
        workers=$(nginx_workers)
        fetch_pages
        for worker in $workers; do
            expect_equal "$(ps -o user= -p "$worker")" nobody
            expect_served "$worker" 1
        done
        kill -HUP "$server"
    done
    eventually nginx_has_new_workers
    kill -QUIT "$server"
    wait "$job"
    ! grep -E 'alert|crit|emerg|pyarena' server.log || fail "nginx complained"
}

# PHP loads its extensions with RTLD_DEEPBIND.
php_uses_its_extensions() {
    need php
    export USE_ZEND_ALLOC=0
    served_like_glibc 100000 php -n -d extension=ffi -d extension=iconv -d extension=fileinfo \
        -d extension=tokenizer -d extension=posix "$here/extensions.php"
}

node_runs_workers_and_children() {
    need node
    served_like_glibc 50000 node "$here/workers.js"
}

java_compiles_and_runs_threads() {
    need java javac
    served_like_glibc 50000 java -Xmx256m "$here/Threads.java"
}

this_project_builds_the_same_library() {
    unset MAKEFLAGS MAKELEVEL MFLAGS
    make -s -C "$top_builddir" distdir distdir="$PWD/source"
    for side in glibc pyarena; do
        cp -pR source tree
        (cd tree && "on_$side" PYARENA_REPORT="$work/case/report.%p" sh -c './configure -q && make -s -j 2')
        mv tree $side
    done
    cmp glibc/.libs/libpyarena.so pyarena/.libs/libpyarena.so
    cmp glibc/arenatop pyarena/arenatop
    set -- report.*
    [ $# -ge 1000 ] || fail "only $# processes reported that they ran on pyarena"
}

check_each redis_saves_in_the_background_under_load nginx_workers_drop_privileges_and_stay_visible \
    php_uses_its_extensions node_runs_workers_and_children java_compiles_and_runs_threads \
    this_project_builds_the_same_library
finish
