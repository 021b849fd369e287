# A job server: 16 threads export orders as JSON and read them back, and one export in ten is big.
# Then come 12 s of heartbeats. Prints the figures that tools/bench/bloat.c describes.
require 'json'

THREADS = 16

def show(name, field)
  kibibytes = File.foreach('/proc/self/status').grep(/^#{field}:/).first.split[1]
  puts format('%s %.1f', name, kibibytes.to_f / 1024)
end

def export(number, recent)
  random = Random.new(number)
  orders = (1..(number % 10 == 3 ? 4000 : 200)).map do |line|
    { line: line, customer: "customer #{line} of #{number}", note: 'n' * random.rand(100..3000) }
  end
  sleep 0.002 # The database.
  recent[number % 200] = JSON.parse(orders.to_json).last
end

# Runs the block once for each number, on the pool's threads, and waits for them all.
def run_all(queue, count, &job)
  done = Queue.new
  count.times { |number| queue << -> { done << job.call(number).nil? } }
  count.times { done.pop }
end

queue = Queue.new
recent = {}
THREADS.times { Thread.new { loop { queue.pop.call } } }
run_all(queue, 600) { |number| export(number, recent) }
GC.start
show('after', 'VmRSS')
120.times do
  run_all(queue, THREADS) { |number| JSON.parse({ beat: number, pad: 'p' * 900 }.to_json) }
  sleep 0.1
end
GC.start
show('later', 'VmRSS')
show('peak', 'VmHWM')
