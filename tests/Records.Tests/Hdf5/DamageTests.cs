using System.Buffers.Binary;
using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using OnlineSme.Records.Arrays;
using OnlineSme.Records.Hdf5;
using OnlineSme.Records.Hdf5.Structures;
using Xunit.Abstractions;

namespace OnlineSme.Records.Tests.Hdf5;

/// <summary>Damage is aimed at the bytes that the reader looks at, in generated files of every kind.</summary>
public sealed class DamageTests(ITestOutputHelper output) : IDisposable
{
    private const int Files = 60;
    private const int MaxAllocation = 32 << 20;
    private const int BoxLength = 1 << 13;

    // For each file. SME_FUZZ_ROUNDS makes a longer search.
    private static readonly int Rounds =
        int.Parse(Environment.GetEnvironmentVariable("SME_FUZZ_ROUNDS") ?? "100", CultureInfo.InvariantCulture);

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("hdf5-");

    public void Dispose() => folder.Delete(recursive: true);

    [PythonFact]
    public Task Read_DamageThatNoChecksumStops_IsReadOrRefused() => ForEachFile((sound, random) =>
    {
        var bytes = sound.Bytes.ToArray();
        for (var edits = random.Next(1, 4); edits > 0; edits--)
        {
            var block = Pick(sound.Blocks, random);
            Damage(bytes.AsSpan(block.Start, block.Length), random);
            block.Seal(bytes);
        }

        return Read(new MemoryStream(bytes, 0, random.Next(20) == 0 ? random.Next(bytes.Length) : bytes.Length));
    });

    [PythonFact]
    public Task Read_DamageUnderAChecksum_NeverChangesAnArray() => ForEachFile((sound, random) =>
    {
        var bytes = sound.Bytes.ToArray();
        if (sound.CheckedBlocks.Length > 0)
        {
            var block = Pick(sound.CheckedBlocks, random);
            Damage(bytes.AsSpan(block.Start, block.Length), random);
        }

        var arrays = Read(new MemoryStream(bytes));
        Assert.Subset(sound.Arrays, arrays);
        return arrays;
    });

    // Each kind of structure is as likely as any other, however many there are of it.
    private static Block Pick(Block[][] kinds, Random random) => random.GetItems(random.GetItems(kinds, 1)[0], 1)[0];

    private static void Damage(Span<byte> block, Random random)
    {
        var rest = block[random.Next(random.Next(2) == 0 ? Math.Min(block.Length, 160) : block.Length)..];
        var field = rest[..Math.Min(rest.Length, 1 << random.Next(4))];
        switch (random.Next(8))
        {
            case 0: field.Fill(0xFF); break;
            case 1: field.Clear(); break;
            case 2: block.Slice(random.Next(block.Length - field.Length + 1), field.Length).CopyTo(field); break;
            case 3: rest[0] = (byte)random.Next(8); break;
            case < 6: rest[0] ^= (byte)(1 << random.Next(8)); break;
            default: rest[0] = (byte)random.Next(256); break;
        }
    }

    /// <summary>The name, shape and first and last values of each array that can be read.</summary>
    private static HashSet<string> Read(Stream stream)
    {
        var found = new HashSet<string>();
        UnlessRefused(() =>
        {
            using var file = new Hdf5File(stream);
            foreach (var array in file.Arrays.Where(array => array.Unsupported is null))
            {
                UnlessRefused(() => found.Add($"{array.Name} {array.ShapeText} {Digest(file.OpenArray(array))}"));
            }
        });
        return found;
    }

    private static ulong Digest(ArraySource source)
    {
        var hash = new XxHash3();
        foreach (var (start, count) in Boxes.Pieces([.. source.Shape], BoxLength, fortranOrder: false).Take(1))
        {
            var values = new double[(int)ArraySource.ByteCount(count, source.Element.Parts)!];
            foreach (var corner in new[] { start, [.. source.Shape.Zip(count, (length, part) => length - part)] })
            {
                source.Read(corner, count, values);
                hash.Append(MemoryMarshal.AsBytes(values.AsSpan()));
            }
        }

        return hash.GetCurrentHashAsUInt64();
    }

    private static void UnlessRefused(Action read)
    {
        try
        {
            read();
        }
        catch (InvalidDataException e)
        {
            // Ours continue a sentence; the runtime's begin one.
            Assert.Matches("^(the|it|its|most) ", e.Message);
        }
    }

    private Task ForEachFile(Func<SoundFile, Random, HashSet<string>> damageAndRead) => Task.Run(() =>
    {
        var tried = 0;
        var noticed = 0;
        var mostExtra = 0L;
        foreach (var seed in Python.Lines("reference.py", "generate", folder.FullName, $"{Files}"))
        {
            var sound = new SoundFile(File.ReadAllBytes(Path.Combine(folder.FullName, seed + ".h5")));

            // Large files take long.
            var rounds = sound.Bytes.Length switch { < 100_000 => Rounds, < 5_000_000 => Rounds / 10, _ => 0 };
            for (var round = 0; round < rounds; round++)
            {
                var before = GC.GetAllocatedBytesForCurrentThread();
                var random = new Random(tried++);
                var crash = Record.Exception(() => noticed += damageAndRead(sound, random).Count < sound.Arrays.Count ? 1 : 0);
                Assert.True(crash is null, $"File {seed}, round {round}: {crash}");
                mostExtra = Math.Max(mostExtra, GC.GetAllocatedBytesForCurrentThread() - before - sound.Allocation);
                Assert.True(mostExtra < MaxAllocation, $"File {seed}, round {round} allocated {mostExtra} bytes more.");
            }
        }

        output.WriteLine($"{tried} damaged files, {noticed} with refusals; at most {mostExtra} bytes more allocated.");
        Assert.True(noticed > tried / 5, $"Only {noticed} of {tried} were noticed.");
    }).WaitAsync(TimeSpan.FromSeconds(5 * Rounds));

    /// <summary>Bytes that were read together, and where among them their checksum is, if they have one.</summary>
    private sealed record Block(int Start, int Length, int? ChecksumAt = null)
    {
        public void Seal(byte[] file)
        {
            if (ChecksumAt is { } at)
            {
                BinaryPrimitives.WriteUInt32LittleEndian(file.AsSpan(Start + at), Checksum(file, at));
            }
        }

        // A checksum ends its block, or is in the header of a heap's direct block.
        public Block WithChecksum(byte[] file) => this with
        {
            ChecksumAt = (file.AsSpan(Start).StartsWith("FHDB"u8) ? Enumerable.Range(8, 16) : [Length - 4]).Cast<int?>()
                .FirstOrDefault(at => Length > 8 && BitConverter.ToUInt32(file, Start + at!.Value) == Checksum(file, at.Value)),
        };

        private uint Checksum(byte[] file, int at)
        {
            var bytes = file[Start..(Start + Length)];
            bytes.AsSpan(at, 4).Clear();
            return Lookup3.Hash(at == Length - 4 ? bytes.AsSpan(0, at) : bytes);
        }
    }

    private sealed class SoundFile
    {
        public SoundFile(byte[] bytes)
        {
            Bytes = bytes;
            var stream = new WatchedStream(bytes);
            var before = GC.GetAllocatedBytesForCurrentThread();
            Arrays = Read(stream);
            Allocation = GC.GetAllocatedBytesForCurrentThread() - before + bytes.Length;
            var blocks = stream.Blocks.DistinctBy(block => block.Start).Select(block => block.WithChecksum(bytes)).ToList();
            Blocks = ByKind(blocks);
            CheckedBlocks = ByKind(blocks.Where(block => block.ChecksumAt is not null));
        }

        public byte[] Bytes { get; }

        public HashSet<string> Arrays { get; }

        /// <summary>What it takes to copy the file and read it.</summary>
        public long Allocation { get; }

        public Block[][] Blocks { get; }

        public Block[][] CheckedBlocks { get; }

        private Block[][] ByKind(IEnumerable<Block> blocks) => [.. blocks.GroupBy(Kind).Select(kind => kind.ToArray())];

        // A signature, or the type of an old header's first message; the rest is raw data.
        private long Kind(Block block) => Bytes.AsSpan(block.Start, block.Length) switch
        {
            [_, _, _, _, ..] and var start when !start[..4].ContainsAnyExceptInRange((byte)'A', (byte)'Z') =>
                BitConverter.ToInt32(start),
            [< 0x18 and var type, 0, _, _, _, 0, 0, 0, ..] => type,
            _ => -1,
        };
    }

    private sealed class WatchedStream(byte[] bytes) : MemoryStream(bytes)
    {
        private readonly List<Block> reads = [];

        /// <summary>The longest first, as a structure's start is often read before the whole.</summary>
        public IEnumerable<Block> Blocks => reads.OrderByDescending(block => block.Length);

        public override int Read(Span<byte> buffer)
        {
            reads.Add(new Block((int)Position, buffer.Length));
            return base.Read(buffer);
        }
    }
}
