using System.Buffers;
using Google.Protobuf;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Wire;

/// <summary>
/// An <see cref="IngestRequest"/> whose samples lie in a pooled buffer. Whoever holds the message last disposes of it.
/// </summary>
internal sealed class IngestMessage : IDisposable
{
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
        try
        {
            var (request, samples) = RequestParser.Parse(payload);
            return new IngestMessage(request, samples);
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            return EndOfStream(RequestException.BadRequest($"A message cannot be read: {error.Message.TrimEnd('.')}."));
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
}
