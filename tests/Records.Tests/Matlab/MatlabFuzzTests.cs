using static OnlineSme.Records.Tests.Matlab.MatlabBytes;

namespace OnlineSme.Records.Tests.Matlab;

/// <summary>A damaged MAT-file is read or refused with a message: no other exception, no hang, and no great allocation.</summary>
public sealed class MatlabFuzzTests
{
    private const int HeaderBytes = 128;

    // SME_FUZZ_ROUNDS makes a longer search.
    private static readonly int Rounds =
        int.TryParse(Environment.GetEnvironmentVariable("SME_FUZZ_ROUNDS"), out var rounds) ? rounds : 400;

    private static readonly int[] TellingWords = [0, 1, 2, 8, 14, 15, 17, 0x800 | 6, 0x40001, 0x7FFF_FFFF, -1, -8, 1 << 24];

    // Compressing after the damage gives a sound checksum, so that the damage reaches the parser.
    [Theory]
    [InlineData("0.mat", false)]
    [InlineData("1.mat", false)]
    [InlineData("2.mat", true)]
    [InlineData("4.mat", false)]
    public Task Read_DamagedFile_IsReadOrRefused(string name, bool compressAfterwards) => Task.Run(() =>
    {
        var original = File.ReadAllBytes(Path.Combine(Fixtures, name));
        using var scratch = new Scratch();
        var path = scratch.NewPath();
        var sound = RecordFile.Inspect(Path.Combine(Fixtures, name)).Count(array => array.Unsupported is null);
        var noticed = 0;
        for (var seed = 0; seed < Rounds; seed++)
        {
            var random = new Random(seed);
            File.WriteAllBytes(path, compressAfterwards
                ? WholeFile([.. Variables(original).Select(each => Compress(random.Next(8) == 0 ? Damage(each, random) : each))])
                : Damage(original, random));

            var before = GC.GetAllocatedBytesForCurrentThread();
            var crash = Record.Exception(() => noticed += ReadableArrays(path) < sound ? 1 : 0);
            var allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.True(crash is null, $"Seed {seed}: {crash}");
            Assert.True(allocated < 20 << 20, $"Seed {seed} allocated {allocated} bytes.");
        }

        Assert.InRange(noticed, Rounds / 10, Rounds);
    }).WaitAsync(TimeSpan.FromSeconds(Rounds));

    [Fact]
    public void Read_AnyBitFlippedInCompressedData_IsRefusedOrChangesNoNumber()
    {
        var values = Scratch.Noise(15);
        var original = WholeFile(Compress(Numeric("x", [5, 3], Doubles(values))));
        using var scratch = new Scratch();
        var path = scratch.NewPath();
        for (var bit = 8 * HeaderBytes; bit < 8 * original.Length; bit++)
        {
            byte[] damaged = [.. original];
            damaged[bit / 8] ^= (byte)(1 << (bit % 8));
            File.WriteAllBytes(path, damaged);

            var error = Record.Exception(() => Assert.Equal(values, Scratch.ReadAll(path, new(1, 5), "x")));
            Assert.True(error is null or RecordFileException, $"Bit {bit}: {error}");
        }
    }

    private static int ReadableArrays(string path)
    {
        var readable = 0;
        Attempt(() => Scratch.ReadAll(path, Scratch.FixtureShape));
        Attempt(() =>
        {
            using var file = RecordFile.Open(File.OpenRead(path));
            foreach (var array in file.Arrays.Where(array => array.Unsupported is null))
            {
                readable += Attempt(() => Box(file.OpenArray(array), new long[array.Shape.Count], [.. array.Shape])) ? 1 : 0;
            }
        });
        return readable;
    }

    private static bool Attempt(Action read)
    {
        try
        {
            read();
            return true;
        }
        catch (Exception e) when (e is RecordFileException or InvalidDataException)
        {
            return false;
        }
    }

    private static IEnumerable<byte[]> Variables(byte[] file)
    {
        for (int start = HeaderBytes, end; start < file.Length; start = end)
        {
            end = start + 8 + BitConverter.ToInt32(file, start + 4);
            yield return file[start..end];
        }
    }

    private static byte[] Damage(byte[] original, Random random)
    {
        byte[] bytes = [.. original];
        for (var edits = random.Next(1, 5); edits > 0 && bytes.Length > 8; edits--)
        {
            var at = random.Next(bytes.Length - 4);
            switch (random.Next(12))
            {
                case 0: bytes = bytes[..at]; break;
                case 1: bytes = [.. bytes[..at], .. bytes[(at + 1)..]]; break;
                case < 7: BitConverter.TryWriteBytes(bytes.AsSpan(at & ~3), random.GetItems(TellingWords, 1)[0]); break;
                case < 10: bytes[at] ^= (byte)(1 << random.Next(8)); break;
                default: bytes[at] = (byte)random.Next(256); break;
            }
        }

        return bytes;
    }
}
