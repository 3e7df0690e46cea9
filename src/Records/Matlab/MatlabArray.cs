using System.Numerics;
using System.Runtime.InteropServices;
using OnlineSme.Records.Arrays;

namespace OnlineSme.Records.Matlab;

/// <summary>A member's blocks as one array, in Fortran order, with the parts of each complex number side by side.</summary>
internal sealed class MatlabArray(Variable variable, Member member, string name)
    : StreamArray(Stream.Null, 0, member.Shape, TypeOf(member), fortranOrder: true)
{
    private const int PieceLength = 1 << 13;

    private readonly bool asStored = IsAsStored(member);
    private readonly long count = ByteCount(member.Shape, 1)!.Value;
    private byte[] stored = [];
    private double[] values = [];

    /// <summary>A floating type for numbers of a class. Integers keep their range, so that clipping shows.</summary>
    public static ElementType Floating(ElementType real, bool complex)
    {
        var size = real is { Kind: 'f', Size: sizeof(float) } ? sizeof(float) : sizeof(double);
        return new(complex ? 'c' : 'f', complex ? 2 * size : size, !BitConverter.IsLittleEndian) { Range = real.Range };
    }

    protected override void ReadAt(long position, Span<byte> bytes)
    {
        variable.Verify(name);
        var blockLength = count / member.Elements;
        while (!bytes.IsEmpty)
        {
            var (block, first) = Math.DivRem(position / Element.Size, blockLength);
            var length = (int)Math.Min(blockLength - first, Math.Min(bytes.Length / Element.Size, PieceLength));
            var piece = bytes[..(length * Element.Size)];
            for (var part = 0; part < Element.Parts; part++)
            {
                ReadPart(member.Blocks[((int)block * Element.Parts) + part], first, piece, part);
            }

            position += piece.Length;
            bytes = bytes[piece.Length..];
        }
    }

    private static bool IsAsStored(Member member) =>
        !member.IsComplex && member.Blocks.All(block => block.Stored == member.Class);

    private static ElementType TypeOf(Member member) =>
        IsAsStored(member) ? member.Class! : Floating(member.Class!, member.IsComplex);

    private void ReadPart(Block block, long first, Span<byte> piece, int part)
    {
        var from = block.Position + (first * block.Stored.Size);
        if (asStored)
        {
            variable.ReadAt(from, piece);
            return;
        }

        var length = piece.Length / Element.Size;
        if (values.Length < length)
        {
            values = new double[length];
            stored = new byte[length * sizeof(double)];
        }

        var bytes = stored.AsSpan(0, length * block.Stored.Size);
        variable.ReadAt(from, bytes);
        block.Stored.Decode(bytes, values.AsSpan(0, length));
        if (Element.Size / Element.Parts == sizeof(float))
        {
            Spread(values.AsSpan(0, length), MemoryMarshal.Cast<byte, float>(piece)[part..], Element.Parts);
        }
        else
        {
            Spread(values.AsSpan(0, length), MemoryMarshal.Cast<byte, double>(piece)[part..], Element.Parts);
        }
    }

    private static void Spread<T>(ReadOnlySpan<double> from, Span<T> to, int step)
        where T : INumberBase<T>
    {
        for (var i = 0; i < from.Length; i++)
        {
            to[i * step] = T.CreateTruncating(from[i]);
        }
    }
}
