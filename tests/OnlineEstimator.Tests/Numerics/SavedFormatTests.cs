using OnlineSme.Numerics;

namespace OnlineSme.Tests.Numerics;

public sealed class SavedFormatTests
{
    private static readonly SavedFormat First = new("TEST", "sample", Version: 1), Second = First with { Version = 2 };

    [Fact]
    public void Read_OlderVersion_GoesThroughItsOwnLayout()
    {
        Assert.Equal(7, Second.Read(First.Write(writer => writer.Write(7)), ReadEither));
        Assert.Equal(1L << 40, Second.Read(Second.Write(writer => writer.Write(1L << 40)), ReadEither));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void Read_VersionThatWasNeverWritten_IsRefusedByNumber(int version)
    {
        byte[] saved = (First with { Version = version }).Write(writer => writer.Write(7L));

        var error = Assert.Throws<InvalidDataException>(() => Second.Read(saved, ReadEither));

        Assert.Equal($"The saved sample has format version {version}; this release reads up to 2.", error.Message);
    }

    [Fact]
    public void Read_ContentShorterOrLongerThanItsLayout_IsRefused()
    {
        Assert.Throws<InvalidDataException>(() => Second.Read(Second.Write(writer => writer.Write(7)), ReadEither));
        Assert.Throws<InvalidDataException>(() => Second.Read(First.Write(writer => writer.Write(7L)), ReadEither));
    }

    private static long ReadEither(SavedReader reader) => reader.Version < 2 ? reader.ReadInt32() : reader.ReadInt64();
}
