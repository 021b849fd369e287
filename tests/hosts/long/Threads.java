import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.concurrent.FutureTask;
import java.util.zip.CRC32;
import java.util.zip.Deflater;

/** Native buffers made by short-lived threads and freed by the collector's, and child processes. */
public class Threads {
    static long work(int seed) {
        CRC32 sum = new CRC32();
        for (int round = 0; round < 2000; round++) {
            ByteBuffer input = ByteBuffer.allocateDirect(8 + round % 900).putInt(seed).putInt(round);
            ByteBuffer output = ByteBuffer.allocateDirect(200);
            Deflater deflater = new Deflater();
            deflater.setInput(input.rewind());
            deflater.finish();
            deflater.deflate(output);
            deflater.end();
            sum.update(output.flip());
        }
        return sum.getValue();
    }

    public static void main(String[] arguments) throws Exception {
        for (int wave = 0; wave < 5; wave++) {
            var tasks = new ArrayList<FutureTask<Long>>();
            for (int i = 0; i < 8; i++) {
                int seed = wave * 8 + i;
                tasks.add(new FutureTask<>(() -> work(seed)));
                new Thread(tasks.get(i)).start();
            }
            System.out.println(new ProcessBuilder("true").start().waitFor());
            for (var task : tasks) {
                System.out.println(task.get());
            }
            System.gc();
        }
    }
}
