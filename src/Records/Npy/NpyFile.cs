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
        string[] notes = header.Type.Element is null || spare == 0
            ? []
            : [$"Ignored {Wording.Count(spare, "byte")} after the end of the array."];
        Arrays = [.. header.Arrays.Select(each => each.Array with { Notes = notes })];
    }

    public override IReadOnlyList<ArrayInfo> Arrays { get; }

    public override ArraySource OpenArray(ArrayInfo array) => NpyHeader.Open(
        new StreamArray(stream, header.Length, header.Shape, header.Type.Element!, header.FortranOrder),
        header.Type.Fields.First(field => field.Name == array.Name));

    public override void Dispose() => stream.Dispose();
}
