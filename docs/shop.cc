// The C++ program that sites.md examines. It has a catalogue, a leak and a pin.
#include <chrono>
#include <list>
#include <map>
#include <string>
#include <thread>
#include <vector>

struct Order {
    char fields[80];
};

static std::vector<std::string> catalogue;
static std::list<Order> rejects;
static std::map<int, std::string> sessions;

static void load_catalogue()
{
    for (int i = 0; i < 500000; i++)
        catalogue.emplace_back(250, 'p');
}

static void import_orders()
{
    std::list<Order> rows;

    for (int i = 0; i < 4000000; i++) {
        rows.emplace_back();
        if (i % 40 == 0)
            rejects.push_back(rows.back());
    }
}

static void handle_request(int number)
{
    const std::string reply = catalogue[static_cast<size_t>(number) % catalogue.size()] + "\n";

    sessions[number] = reply.substr(0, 150);
}

int main()
{
    load_catalogue();
    import_orders();
    for (int number = 0; number < 100000000; number++) {
        handle_request(number);
        if (number % 200 == 0)
            std::this_thread::sleep_for(std::chrono::milliseconds(100));
    }
}
