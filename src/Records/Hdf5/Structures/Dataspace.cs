namespace OnlineSme.Records.Hdf5.Structures;

/// <summary>The shape of a dataset or attribute.</summary>
/// <param name="Shape">The present length of each axis.</param>
/// <param name="Limits">How far each may grow, or <see cref="Cursor.Undefined"/>.</param>
/// <param name="IsNull">Whether it has no element at all, where a scalar has one.</param>
internal sealed record Dataspace(long[] Shape, long[] Limits, bool IsNull)
{
    public const int MaxRank = 32;

    public static Dataspace Read(AddressSpace file, Cursor message)
    {
        const int Null = 2;
        var version = message.Byte();
        var rank = message.Byte();
        var hasLimits = (message.Byte() & 0x01) != 0;
        message.Require(version is 1 or 2 && rank <= MaxRank);
        var isNull = message.Byte() == Null && version == 2;
        message.Skip(version == 1 ? 4 : 0);
        long[] shape = [.. Enumerable.Range(0, rank).Select(_ => message.Length())];
        long[] limits = hasLimits ? [.. shape.Select(_ => message.NumberOrUndefined(file.LengthSize))] : shape;
        message.Require(shape.Zip(limits).All(axis => axis.Second == Cursor.Undefined || axis.First <= axis.Second));
        return new Dataspace(shape, limits, isNull);
    }
}
