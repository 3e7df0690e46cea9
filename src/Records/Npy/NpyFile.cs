using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Npy;

/// <summary>What <c>numpy.save</c> writes.</summary>
internal sealed class NpyFile : RecordFile
{
    private readonly Stream stream;
    private readonly NpyHeader header;

    public NpyFile(Stream stream)
    {
        this.stream = stream;
        header = NpyHeader.Read(stream, "");
        header.CheckLength(stream.Length);
        var spare = stream.Length - header.Length - header.DataLength;
        Arrays = header.Element is null || spare == 0
            ? [header.Info]
            : [header.Info with { Notes = [$"Ignored {Wording.Count(spare, "byte")} after the end of the array."] }];
    }

    public override IReadOnlyList<ArrayInfo> Arrays { get; }

    public override ArraySource OpenArray(ArrayInfo array) =>
        new StreamArray(stream, header.Length, array.Shape, header.Element!, array.FortranOrder);

    public override void Dispose() => stream.Dispose();
}
