# jq's workload: writes a web server's log as JSON, parses it, and sums it up by user.
def request:
    (. * 7919 % 10007) as $draw
    | {
        id: .,
        user: "user-\($draw % 1500)",
        path: "/shop/\($draw % 40)/item/\($draw)",
        status: (if $draw % 17 == 0 then 500 else 200 end),
        timing: {queue: ($draw % 13), work: ($draw % 211)},
        tags: [range($draw % 4) | "tag-\(.)"]
    };

[range(24000) | request | tojson]
| map(fromjson | .parts = (.path | split("/")))
| group_by(.user)
| map({
    user: .[0].user,
    errors: map(select(.status >= 500)) | length,
    time: map(.timing | add) | add,
    shops: map(.parts[2]) | unique,
    tags: map(.tags[]) | join(",")
})
| sort_by(-.time)
| .[:3]
