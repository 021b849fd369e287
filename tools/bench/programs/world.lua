-- Lua's workload: a game world of tables, closures and strings, saved as text now and then.
math.randomseed(1)

local function spawn(id)
    local health = math.random(3, 30)
    local entity = {name = "entity-" .. id, position = {x = 0, y = 0}, bag = {}}
    function entity.hurt()
        health = health - 1
        return health > 0
    end
    return entity
end

local function step(entity)
    local old = entity.position
    entity.position = {x = old.x + math.random(-1, 1), y = old.y + math.random(-1, 1)}
    if math.random(4) == 1 then
        table.insert(entity.bag, {kind = ("item %d"):format(math.random(5000)), count = 1})
    end
end

local function save(world)
    local lines = {}
    for i, entity in ipairs(world) do
        local kinds = {}
        for j, item in ipairs(entity.bag) do
            kinds[j] = item.kind:upper()
        end
        lines[i] = entity.name .. "@" .. entity.position.x .. ":" .. table.concat(kinds, ",")
    end
    return table.concat(lines, "\n")
end

local world = {}
for id = 1, 20000 do
    world[id] = spawn(id)
end
for tick = 1, 16 do
    for i, entity in ipairs(world) do
        step(entity)
        if not entity.hurt() then
            world[i] = spawn(tick * #world + i)
        end
    end
    if tick % 8 == 0 then
        print(#save(world))
    end
end
