// containers [ROUNDS]: the C++ load. It indexes generated text with the standard containers, and
// prints a checksum. It is a program of its own so that the other loads start without libstdc++.
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <map>
#include <memory>
#include <random>
#include <string>
#include <unordered_map>
#include <vector>

namespace
{

struct Entry {
    std::string word;
    std::vector<uint32_t> places;
};

using Index = std::unordered_map<std::string, std::shared_ptr<Entry>>;

Index build_index(std::minstd_rand &random)
{
    Index index;

    for (uint32_t place = 0; place < 20000; place++) {
        const auto number = random() % 5000;
        const std::string word = std::to_string(number) + std::string(number % 48, 'w');
        std::shared_ptr<Entry> &entry = index[word];

        if (!entry)
            entry = std::make_shared<Entry>(Entry{word, {}});
        entry->places.push_back(place);
    }
    return index;
}

uint64_t invert(const Index &index)
{
    std::map<uint32_t, std::list<std::string>> lines;
    uint64_t sum = 0;

    for (const auto &item : index) {
        for (const uint32_t place : item.second->places)
            lines[place / 8].push_back(item.second->word);
    }
    for (const auto &line : lines) {
        std::string text;

        for (const std::string &word : line.second)
            text += word + " ";
        sum = sum * 31 + text.size();
    }
    return sum;
}

} // namespace

int main(int argc, char **argv)
{
    const long rounds = argc > 1 ? std::strtol(argv[1], nullptr, 10) : 35;
    std::minstd_rand random(static_cast<uint32_t>(rounds));
    uint64_t sum = 0;

    if (argc > 2 || rounds < 1) {
        std::fputs("usage: containers [ROUNDS]\n", stderr);
        return 2;
    }
    for (long round = 0; round < rounds; round++)
        sum += invert(build_index(random));
    std::printf("%016" PRIx64 "\n", sum);
    return 0;
}
