// relay: C++ threads that come and go. Each replaces random arrays of 8-1,000 B with new and
// delete, then starts the thread that takes them over. It prints a checksum.
#include <array>
#include <cinttypes>
#include <cstdio>
#include <future>
#include <memory>
#include <thread>
#include <vector>

namespace
{

constexpr size_t lanes = 8;
constexpr size_t slots = 5000;
constexpr size_t legs = 30;
constexpr size_t replacements = 50000;

class Lane
{
  public:
    // On the caller's thread, so that every lane starts with another thread's blocks.
    void fill(uint64_t seed)
    {
        random = seed;
        for (auto &array : arrays)
            array = make_array();
    }

    std::future<uint64_t> start()
    {
        std::future<uint64_t> result = finished.get_future();

        hand_over(legs);
        return result;
    }

  private:
    size_t random_below(size_t limit)
    {
        random = random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        return (random >> 32) * limit >> 32;
    }

    std::unique_ptr<unsigned char[]> make_array()
    {
        const size_t size = 8 + random_below(993);
        std::unique_ptr<unsigned char[]> array(new unsigned char[size]);

        array[0] = static_cast<unsigned char>(size);
        return array;
    }

    void hand_over(size_t legs_left)
    {
        std::thread([this, legs_left] {
            for (size_t i = 0; i < replacements; i++) {
                auto &array = arrays[random_below(slots)];

                sum = sum * 31 + array[0];
                array.reset();
                array = make_array();
            }
            if (legs_left > 1)
                hand_over(legs_left - 1);
            else
                finished.set_value_at_thread_exit(sum);
        }).detach();
    }

    std::array<std::unique_ptr<unsigned char[]>, slots> arrays;
    uint64_t random = 0;
    uint64_t sum = 0;
    std::promise<uint64_t> finished;
};

} // namespace

int main()
{
    std::vector<Lane> all(lanes);
    std::vector<std::future<uint64_t>> results;
    uint64_t sum = 0;

    for (size_t i = 0; i < lanes; i++)
        all[i].fill(i);
    results.reserve(lanes);
    for (Lane &lane : all)
        results.push_back(lane.start());
    for (auto &result : results)
        sum += result.get();
    std::printf("%016" PRIx64 "\n", sum);
    return 0;
}
