using System.Text;

namespace OnlineSme.Records.Tests;

/// <summary>A damaged file is read or refused with a message: no other exception, no hang, and no great allocation.</summary>
public sealed class FuzzTests
{
    // SME_FUZZ_ROUNDS makes a longer search.
    internal static readonly int Rounds =
        int.TryParse(Environment.GetEnvironmentVariable("SME_FUZZ_ROUNDS"), out var rounds) ? rounds : 400;

    [Theory]
    [InlineData("npy")]
    [InlineData("table")]
    [InlineData("types.npz")]
    [InlineData("earliest.h5")]
    [InlineData("latest.h5")]
    public Task Read_DamagedFile_IsReadOrRefused(string kind) => Task.Run(() =>
    {
        var original = kind switch
        {
            "npy" => Scratch.NpyBytes([3, 2, 5], Scratch.FixtureValues),
            "table" => Encoding.UTF8.GetBytes("Run 1\nt,I,Q\n0.1,1.5,2\n0.2,\"3\",-4\n0.3,5e-1,6\n# x\n0.4,7,8\n0.5,9,1\n"),
            _ => File.ReadAllBytes(Scratch.Fixture(kind)),
        };
        using var scratch = new Scratch();
        var path = scratch.NewPath();
        var refused = 0;
        for (var seed = 0; seed < Rounds; seed++)
        {
            File.WriteAllBytes(path, Damage(original, new Random(seed)));
            var before = GC.GetAllocatedBytesForCurrentThread();
            var crash = Record.Exception(() => refused += Refusals(path));
            Assert.True(crash is null, $"Seed {seed}: {crash}");
            var allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.True(allocated < 200 << 20, $"Seed {seed} allocated {allocated} bytes.");
        }

        Assert.True(refused > Rounds / 10);
    }).WaitAsync(TimeSpan.FromSeconds(Rounds));

    private static int Refusals(string path)
    {
        IReadOnlyList<ArrayInfo> arrays = [];
        return IsRefused(() => arrays = RecordFile.Inspect(path))
            ? 1
            : arrays.Select(array => array.Name).TakeLast(14).Append(null).Count(name => IsRefused(() =>
            {
                using var reader = ShotReader.Open(path, Scratch.FixtureShape, name);
                reader.Read(new double[1000]);
            }));
    }

    private static bool IsRefused(Action read)
    {
        try
        {
            read();
            return false;
        }
        catch (RecordFileException)
        {
            return true;
        }
    }

    internal static byte[] Damage(byte[] original, Random random)
    {
        var bytes = original.ToList();
        var telling = "\0\0\x01\x7F,;. \n\"-9e#("u8;
        for (var edits = random.Next(1, 5); edits > 0 && bytes.Count > 8; edits--)
        {
            // Most of an HDF5 file is padding, so aim near bytes that mean something.
            var at = Enumerable.Range(0, 20).Select(_ => random.Next(bytes.Count - 8))
                .FirstOrDefault(i => bytes[i] != 0) + random.Next(4);
            switch (random.Next(12))
            {
                case 0: bytes.RemoveRange(at, bytes.Count - at); break;
                case 1: bytes.RemoveAt(at); break;
                case 2: bytes.Insert(at, telling[random.Next(telling.Length)]); break;
                case < 6: bytes[at] = telling[random.Next(telling.Length)]; break;
                case < 9: bytes[at] ^= (byte)(1 << random.Next(8)); break;
                default: bytes[at] = (byte)random.Next(256); break;
            }
        }

        return [.. bytes];
    }
}
