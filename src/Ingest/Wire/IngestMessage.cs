using System.Buffers;
using Google.Protobuf;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>
/// An <see cref="IngestRequest"/> whose samples lie in a pooled buffer. The generated parser would allocate an array for
/// each message, so it is given only the bytes around the samples. Whoever holds the message last disposes of it.
/// </summary>
internal sealed class IngestMessage : IDisposable
{
    /// <summary>The most bytes that are not samples. Parsed, they can take many times their size.</summary>
    private const int LongestHeader = 16 << 10;

    private const int Varint = 0;
    private const int LengthDelimited = 2;
    private const ulong BatchTag = (IngestRequest.BatchFieldNumber << 3) | LengthDelimited;
    private const ulong FragmentTag = (IngestRequest.FragmentFieldNumber << 3) | LengthDelimited;

    /// <summary>The same in a batch and in a fragment.</summary>
    private const ulong DataTag = (Batch.DataFieldNumber << 3) | LengthDelimited;

    private byte[]? buffer;

    private IngestMessage(IngestRequest? request, in ReadOnlySequence<byte> samples)
    {
        Request = request;
        Length = (int)samples.Length;
        if (Length > 0)
        {
            buffer = ArrayPool<byte>.Shared.Rent(Length);
            samples.CopyTo(buffer);
        }
    }

    /// <summary>All but the samples. Null where the stream ends.</summary>
    public IngestRequest? Request { get; }

    /// <summary>Why the stream ends here, if the client is at fault.</summary>
    public RequestException? Error { get; private init; }

    /// <summary>The bytes of the samples.</summary>
    public int Length { get; }

    public ReadOnlySpan<byte> Samples => buffer.AsSpan(0, Length);

    /// <summary>On the <see cref="Clock"/>.</summary>
    public double Arrived { get; } = Clock.Now;

    public static IngestMessage EndOfStream(RequestException? error = null) => new(null, default) { Error = error };

    /// <summary>A message that cannot be read becomes an end of the stream, with the error.</summary>
    public static IngestMessage Parse(in ReadOnlySequence<byte> payload)
    {
        var found = TryFindSamples(payload, out var tag, out var before, out var samples);
        if (payload.Length - samples.Length > LongestHeader)
        {
            return Unreadable(Invariant($"it has more than {LongestHeader} bytes that are not samples"));
        }

        try
        {
            if (!found)
            {
                var whole = IngestRequest.Parser.ParseFrom(payload);
                return new IngestMessage(whole, new ReadOnlySequence<byte>(DataOf(whole).Memory));
            }

            var request = tag == BatchTag ? new IngestRequest { Batch = new() } : new IngestRequest { Fragment = new() };
            var header = (IMessage?)request.Batch ?? request.Fragment;
            header.MergeFrom(before);
            header.MergeFrom(payload.Slice(samples.End));

            // Of a field that is given twice, the last counts.
            return new IngestMessage(request, DataOf(request) is { IsEmpty: false } later ? new(later.Memory) : samples);
        }
        catch (InvalidProtocolBufferException error)
        {
            return Unreadable(error.Message.TrimEnd('.'));
        }
    }

    public void Dispose()
    {
        if (buffer is not null)
        {
            ArrayPool<byte>.Shared.Return(buffer);
            buffer = null;
        }
    }

    private static IngestMessage Unreadable(string why) =>
        EndOfStream(RequestException.BadRequest($"A message cannot be read: {why}."));

    private static ByteString DataOf(IngestRequest request) => request.Batch?.Data ?? request.Fragment?.Data ?? ByteString.Empty;

    /// <summary>
    /// Succeeds for a message that is just one batch or fragment with data, and gives the fields before the data.
    /// </summary>
    private static bool TryFindSamples(
        in ReadOnlySequence<byte> payload, out ulong kind, out ReadOnlySequence<byte> before, out ReadOnlySequence<byte> samples)
    {
        before = samples = ReadOnlySequence<byte>.Empty;
        var reader = new SequenceReader<byte>(payload);
        if (!TryReadVarint(ref reader, out kind) || kind is not (BatchTag or FragmentTag)
            || !TryReadVarint(ref reader, out var length) || length != (ulong)reader.Remaining)
        {
            return false;
        }

        var start = reader.Position;
        while (reader.Consumed <= LongestHeader)
        {
            var field = reader.Position;
            if (!TryReadVarint(ref reader, out var tag) || (tag & 7) is not (Varint or LengthDelimited)
                || !TryReadVarint(ref reader, out var value) || ((tag & 7) == LengthDelimited && value > (ulong)reader.Remaining))
            {
                return false;
            }

            if (tag == DataTag)
            {
                before = payload.Slice(start, field);
                samples = payload.Slice(reader.Position, (long)value);
                return true;
            }

            reader.Advance((tag & 7) == LengthDelimited ? (long)value : 0);
        }

        return false;
    }

    private static bool TryReadVarint(ref SequenceReader<byte> reader, out ulong value)
    {
        value = 0;
        for (var shift = 0; shift < 64 && reader.TryRead(out var next); shift += 7)
        {
            value |= (ulong)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return true;
            }
        }

        return false;
    }
}
