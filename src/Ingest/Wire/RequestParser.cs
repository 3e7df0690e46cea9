using System.Buffers;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using OnlineSme.V1;
using static Google.Protobuf.WireFormat;

namespace OnlineSme.Ingest.Wire;

/// <summary>
/// Parses an <see cref="IngestRequest"/> as the generated parser does, but leaves its samples and its unknown fields where they
/// lie. The generated parser would allocate an array for each, so it is given only the fields between them.
/// </summary>
internal struct RequestParser
{
    /// <summary>The most bytes that are parsed. They can take many times their size then.</summary>
    public const int LongestHeader = 16 << 10;

    /// <summary>The same in a batch and in a fragment.</summary>
    private const uint DataTag = (Batch.DataFieldNumber << 3) | (uint)WireType.LengthDelimited;

    private IngestRequest request;
    private ReadOnlySequence<byte> samples;
    private long headerBytes;

    /// <exception cref="InvalidDataException">The message is malformed, or over the limit.</exception>
    /// <exception cref="InvalidProtocolBufferException">One of its known fields is malformed.</exception>
    public static (IngestRequest Request, ReadOnlySequence<byte> Samples) Parse(in ReadOnlySequence<byte> payload)
    {
        var parser = new RequestParser { request = new() };
        var fields = new FieldReader(payload, depth: 0);
        for (long start = 0; fields.TryRead(out var tag, out var content); start = fields.Offset)
        {
            if (GetTagWireType(tag) == WireType.LengthDelimited && parser.Select(GetTagFieldNumber(tag)) is { } kind)
            {
                parser.Count(fields.Offset - start - content.Length);
                parser.Merge(kind, content);
            }
        }

        return (parser.request, parser.samples);
    }

    /// <summary>A field with a known number is unknown too, if it comes in a form that its type cannot have.</summary>
    private static bool IsKnown(MessageDescriptor message, uint tag) =>
        message.FindFieldByNumber(GetTagFieldNumber(tag)) is { } field && GetTagWireType(tag) switch
        {
            WireType.LengthDelimited =>
                field.IsRepeated || field.FieldType is FieldType.String or FieldType.Bytes or FieldType.Message,
            WireType.StartGroup => false,
            _ => true,
        };

    /// <summary>The member of the oneof with this number. A second part of it merges; another member starts afresh.</summary>
    private IMessage? Select(int number)
    {
        var before = request.KindCase;
        IMessage? kind = number switch
        {
            IngestRequest.OpenFieldNumber => request.Open ??= new(),
            IngestRequest.BatchFieldNumber => request.Batch ??= new(),
            IngestRequest.FragmentFieldNumber => request.Fragment ??= new(),
            IngestRequest.FlushFieldNumber => request.Flush ??= new(),
            IngestRequest.RetireFieldNumber => request.Retire ??= new(),
            _ => null,
        };
        samples = request.KindCase == before ? samples : default;
        return kind;
    }

    private void Merge(IMessage kind, in ReadOnlySequence<byte> content)
    {
        var descriptor = kind.Descriptor;
        var fields = new FieldReader(content, depth: 1);
        long unmerged = 0;
        for (long start = 0; fields.TryRead(out var tag, out var value); start = fields.Offset)
        {
            var isData = tag == DataTag && kind is Batch or Fragment;
            if (isData || !IsKnown(descriptor, tag))
            {
                MergeKnown(kind, content, unmerged, start);
                unmerged = fields.Offset;
                samples = isData ? value : samples;
            }
        }

        MergeKnown(kind, content, unmerged, fields.Offset);
    }

    private void MergeKnown(IMessage kind, in ReadOnlySequence<byte> content, long start, long end)
    {
        if (end > start)
        {
            Count(end - start);
            kind.MergeFrom(content.Slice(start, end - start));
        }
    }

    private void Count(long bytes)
    {
        headerBytes += bytes;
        if (headerBytes > LongestHeader)
        {
            throw new InvalidDataException(Invariant($"its known fields, other than samples, take over {LongestHeader} bytes"));
        }
    }
}
