using System.Buffers;
using CsCheck;
using Google.Protobuf;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>The fast parser against the generated one, on encodings that no serializer of ours would write.</summary>
public sealed class ParserTests
{
    private const int Large = 20_000;

    private static readonly Gen<int> Padding = Gen.Frequency((9, Gen.Const(0)), (1, Gen.Int[1, 5]));
    private static readonly Gen<int> UnknownNumber = OneOf(15, 16, 2047, (1 << 29) - 1);
    private static readonly Gen<byte[]> Small = Gen.Byte[0, 127].Array[0, 6];

    private static readonly Gen<byte[]> AnySize = Gen.Frequency(
        (2, Small), (1, Gen.Byte.Select(first => Enumerable.Range(first, Large).Select(i => (byte)i).ToArray())));

    private static readonly Gen<byte[]> Unknown = Gen.OneOf(
        Scalar(UnknownNumber), Delimited(UnknownNumber, AnySize), Group(Gen.Int[1, 9], levels: 2));

    private static readonly Gen<byte[]> Member = Fields(Gen.Frequency(
        (4, Scalar(Gen.Int[1, 8])), (2, Delimited(Gen.Int[1, 7], Small)), (3, Delimited(Gen.Const(8), AnySize)), (2, Unknown)));

    private static readonly Gen<byte[]> Valid = Fields(Gen.Frequency(
        (6, Delimited(Gen.Int[2, 3], Member)), (1, Delimited(Gen.Int[1, 5], Member)), (1, Scalar(Gen.Int[1, 5])), (2, Unknown)));

    [Fact]
    public void Parse_ValidMessages_GivesWhatTheGeneratedParserGives()
    {
        var withLargeSamples = 0;
        foreach (var (bytes, segment) in Cases(Valid, seed: 1))
        {
            var expected = Generated(bytes);
            Assert.NotNull(expected);
            Assert.Equal(expected, Fast(bytes, segment));
            withLargeSamples += (expected.Batch?.Data ?? expected.Fragment?.Data)?.Length == Large ? 1 : 0;
        }

        Assert.InRange(withLargeSamples, 500, 9500);
    }

    [Fact]
    public void Parse_DamagedMessages_RefusesJustWhatTheGeneratedParserRefuses()
    {
        // Most of a large message is content, so the damage is aimed at its start.
        var damaged = Gen.Select(Valid, Gen.Int[0, 60], Gen.Byte, Gen.Int[0, 2], (bytes, place, value, how) =>
        {
            place = Math.Min(place, bytes.Length);
            return how == 0 ? bytes[..place] : [.. bytes[..place], value, .. bytes.Skip(place + how - 1)];
        });
        var refused = 0;
        foreach (var (bytes, segment) in Cases(damaged, seed: 2))
        {
            var expected = Generated(bytes);
            using var message = IngestMessage.Parse(new(bytes));
            if (expected is not null && message.Error?.Message.Contains("take over", StringComparison.Ordinal) == true)
            {
                // The damage has made a known field of large content, which is the one refusal of our own.
                Assert.True(bytes.Length > RequestParser.LongestHeader);
                continue;
            }

            Assert.Equal(expected, Fast(bytes, segment));
            refused += expected is null ? 1 : 0;
        }

        Assert.InRange(refused, 2000, 9000);
    }

    [Theory]
    [InlineData(98)]
    [InlineData(99)]
    [InlineData(100)]
    [InlineData(101)]
    [InlineData(100_000)]
    public void Parse_NestedGroups_HasTheGeneratedParsersLimit(int levels)
    {
        byte[] groups = [.. Enumerable.Repeat(Tag(15, 3)[0], levels), .. Enumerable.Repeat(Tag(15, 4)[0], levels)];
        byte[] inBatch = [.. Tag(2, 2), .. Varint((ulong)groups.Length), .. groups];

        foreach (var bytes in new[] { groups, inBatch })
        {
            Assert.Equal(Record.Exception(() => IngestRequest.Parser.ParseFrom(bytes)) is null, Fast(bytes, 1000) is not null);
        }
    }

    [Fact]
    public void Parse_EachMemberOfTheOneof_IsKnown()
    {
        foreach (var field in IngestRequest.Descriptor.Fields.InFieldNumberOrder())
        {
            Assert.Equal(field.FieldNumber, (int)Fast([.. Tag(field.FieldNumber, 2), 0], 10)!.KindCase);
        }
    }

    [Fact]
    public void Parse_LargeSamplesAndUnknownFields_AllocatesNeither()
    {
        var part = new IngestRequest { Batch = new() { Count = 1, Data = ByteString.CopyFrom(new byte[1 << 20]) } }.ToByteArray();
        var payload = new ReadOnlySequence<byte>([.. part, .. Tag(15, 2), .. Varint(1 << 20), .. new byte[1 << 20], .. part]);
        IngestMessage.Parse(payload).Dispose();

        var before = GC.GetAllocatedBytesForCurrentThread();
        using var message = IngestMessage.Parse(payload);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1000);
        Assert.Equal(1 << 20, message.Length);
    }

    [Fact]
    public void Parse_KnownFieldsOverTheLimit_IsRefusedWithTheCause()
    {
        var request = new IngestRequest { Batch = new() { Axes = { Enumerable.Repeat(Axis.Shot, Large) } } };

        using var message = IngestMessage.Parse(new(request.ToByteArray()));

        Assert.Contains("other than samples, take over 16384 bytes", message.Error?.Message, StringComparison.Ordinal);
    }

    /// <summary>Sample would seed only its first case.</summary>
    private static IEnumerable<(byte[] Bytes, int Segment)> Cases(Gen<byte[]> messages, ulong seed)
    {
        var random = new PCG(1, seed);
        var cases = Gen.Select(messages, OneOf(3, 4096, int.MaxValue));
        return Enumerable.Range(0, 10_000).Select(index => cases.Generate(random, null, out _));
    }

    private static IngestRequest? Generated(byte[] bytes) =>
        Record.Exception(() => IngestRequest.Parser.ParseFrom(bytes)) is InvalidProtocolBufferException
            ? null
            : IngestRequest.Parser.WithDiscardUnknownFields(true).ParseFrom(bytes);

    private static IngestRequest? Fast(byte[] bytes, int segment)
    {
        using var message = IngestMessage.Parse(Segment.Split(bytes, segment));
        Assert.Equal(message.Request is null ? ErrorCodes.BadRequest : null, message.Error?.Code);
        message.Request?.Batch?.Data = ByteString.CopyFrom(message.Samples);
        message.Request?.Fragment?.Data = ByteString.CopyFrom(message.Samples);
        return message.Request is { } request
            ? IngestRequest.Parser.WithDiscardUnknownFields(true).ParseFrom(request.ToByteArray())
            : null;
    }

    private static Gen<int> OneOf(params int[] values) => Gen.Int[0, values.Length - 1].Select(index => values[index]);

    private static Gen<byte[]> Fields(Gen<byte[]> field) =>
        field.Array[0, 5].Select(fields => fields.Aggregate(Array.Empty<byte>(), (all, next) => [.. all, .. next]));

    private static Gen<byte[]> Scalar(Gen<int> number) => Gen.Frequency(
        (6, Gen.Select(number, Padding, Gen.ULong, (n, padding, value) => (byte[])[.. Tag(n, 0, padding), .. Varint(value)])),
        (1, Gen.Select(number, Gen.Byte.Array[8], (n, value) => (byte[])[.. Tag(n, 1), .. value])),
        (1, Gen.Select(number, Gen.Byte.Array[4], (n, value) => (byte[])[.. Tag(n, 5), .. value])));

    private static Gen<byte[]> Delimited(Gen<int> number, Gen<byte[]> content) => Gen.Select(
        number, Padding, Padding, content,
        (n, ofTag, ofLength, bytes) => (byte[])[.. Tag(n, 2, ofTag), .. Varint((ulong)bytes.Length, ofLength), .. bytes]);

    /// <summary>Its fields have the numbers of a batch and of its data, which must not count there.</summary>
    private static Gen<byte[]> Group(Gen<int> number, int levels)
    {
        var field = Gen.OneOf(Scalar(number), Delimited(number, AnySize));
        var fields = Fields(levels > 1 ? Gen.OneOf(field, Group(number, levels - 1)) : field);
        return Gen.Select(number, fields, (n, bytes) => (byte[])[.. Tag(n, 3), .. bytes, .. Tag(n, 4)]);
    }

    private static byte[] Tag(int number, uint wireType, int padding = 0) => Varint(((uint)number << 3) | wireType, padding);

    private static byte[] Varint(ulong value, int padding = 0) =>
        value > 0x7F ? [(byte)(value | 0x80), .. Varint(value >> 7, padding)]
        : padding > 0 ? [(byte)(value | 0x80), .. Varint(0, padding - 1)]
        : [(byte)value];

    private sealed class Segment : ReadOnlySequenceSegment<byte>
    {
        public static ReadOnlySequence<byte> Split(byte[] bytes, int size)
        {
            var first = new Segment { Memory = bytes.AsMemory(0, Math.Min(size, bytes.Length)) };
            var last = first;
            for (var start = first.Memory.Length; start < bytes.Length; start += size)
            {
                var memory = bytes.AsMemory(start, Math.Min(size, bytes.Length - start));
                var next = new Segment { Memory = memory, RunningIndex = start };
                last.Next = next;
                last = next;
            }

            return new(first, 0, last, last.Memory.Length);
        }
    }
}
