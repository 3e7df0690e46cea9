using System.Globalization;
using System.Text;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

public sealed class TableTests : IDisposable
{
    private const string Clean = "t,I,Q\n0.1,1.5,-2.25\n0.2,-0.5,3\n0.3,0.002,1250.5\n0.4,7,-1\n";

    private static readonly double[] CleanValues = [1.5, -0.5, 0.002, 7, -2.25, 3, 1250.5, -1];
    private static readonly RecordShape CleanShape = new(2, 4) { Dt = 0.1, ColumnNames = ["a.I", "a.Q"] };

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Clean)]
    [InlineData("1.5,-2.25\r-0.5,3\r0.002,1250.5\r7,-1")]
    [InlineData("1.5 -0.5   2e-3 7\r\n  -2.25\t3 1250.5 -1\r\n\x1A")]
    [InlineData("sep=;\nZeit;I;Q\n0,1;1,5;-2,25\n;;\n0,2;-0,5;3\n\n0,3;2E-03;1.250,5\n0,4;7;-1\n;;\n")]
    [InlineData("0,1\t1,5\t-2,25\n0,2\t-0,5\t3\n0,3\t0,002\t1250,5\n0,4\t7\t-1\n")]
    [InlineData("0,1 1,5 -2,25\n0,2 -0,5 3\n0,3 0,002 1250,5\n0,4 7 -1\n")]
    [InlineData("\"1,5\",\"-2,25\"\n\"-0,5\",3\n\"0,002\",\"1250,5\"\n7,-1\n")]
    [InlineData("Run 7, 12 May 2024\ndt,0.1\n# t I Q\n1.5, -2.25,\n% gap\n"
        + "-0.5, +3,\n2D-3,\"1,250.5\",\n7., \u22121 # last\nEnd of data\n")]
    [InlineData(",t (ns),I,Q\n0,100,1.5,-2.25\n1,200,-0.5,3\n2,300,0.002,1250.5\n3,400,7,-1\n")]
    [InlineData(",0,1\n0,1.5,-2.25\n1,-0.5,3\n2,0.002,1250.5\n3,7,-1\n")]
    [InlineData("0,1\n1.5,-2.25\n-0.5,3\n0.002,1250.5\n7,-1\n")]
    [InlineData(",,\n,1.5,-2.25\n,-0.5,3\n,0.002,1250.5\n,7,-1\n")]
    [InlineData("I,1.5,-0.5,0.002,7\nQ,-2.25,3,1250.5,-1\n")]
    [InlineData("t,0.1,0.2,0.3,0.4\nI,1.5,-0.5,0.002,7\nQ,-2.25,3,1250.5,-1\n")]
    [InlineData("0.1,0.2,0.3,0.4\n1.5,-0.5,0.002,7\n-2.25,3,1250.5,-1\n")]
    [InlineData("t,Q (V),I (V)\n0.1,-2.25,1.5\n0.2,3,-0.5\n0.3,1250.5,0.002\n0.4,-1,7\n")]
    [InlineData("Q,I,t\n-2.25,1.5,0.1\n3,-0.5,0.2\n1250.5,0.002,0.3\n-1,7,0.4\n")]
    [InlineData("I;Q;note\n1.5;-2.25;checked\n-0.5;3;\n0.002;1250.5;odd one\n7;-1;checked\n")]
    [InlineData("# t Q I\n0.1 -2.25 1.5\n0.2 3 -0.5\n0.3 1250.5 0.002\n0.4 -1 7\n")]
    [InlineData("I,Q\n1.5,-2.25\n-0.5,3\n\uFEFFI,Q\n0.002,1250.5\n7,-1\n")]
    public void Read_TextAsPeopleSaveIt_GivesTheCleanValues(string text) =>
        Assert.Equal(CleanValues, ReadAll(scratch.Write(text), CleanShape));

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-32", true)]
    [InlineData("utf-32", false)]
    [InlineData("utf-32BE", true)]
    [InlineData("latin1", false)]
    public void Read_AnyEncoding_GivesTheSameTableAndText(string name, bool mark)
    {
        const string Text = "# Zeit in \u00B5s\n" + Clean;
        var encoding = Encoding.GetEncoding(name);
        var path = scratch.Write([.. mark ? encoding.Preamble : [], .. encoding.GetBytes(Text.ReplaceLineEndings("\r\n"))]);
        Assert.Equal(CleanValues, ReadAll(path, CleanShape));
        Assert.Equal(Text, TextFile.ReadAllText(path));
    }

    [Fact]
    public void ReadAllText_TooLargeOrBinary_IsRefused()
    {
        Assert.Contains(
            "limit", Assert.Throws<RecordFileException>(() => TextFile.ReadAllText(scratch.Write(Clean), 10)).Message);
        Assert.Contains("binary", Assert.Throws<RecordFileException>(() => TextFile.ReadAllText(Fixture("types.npz"))).Message);
    }

    [Theory]
    [InlineData("0.2,-0.5,3", "0.2,-O.5,3", "line 3, column 2: expected a number, found \"-O.5\"")]
    [InlineData("0.1,1.5", "0.1,1.5x", "line 2, column 2")]
    [InlineData("0.1,1.5", "O.1,1.5", "line 2, column 1")]
    [InlineData("0.1,1.5,-2.25", "0.1,1.5,bad", "line 2, column 3")]
    [InlineData("0.4,7,-1", "0.4,7", "line 5 has 2 cells")]
    [InlineData("0.1,1.5,-2.25", "0.1,1.5", "line 2 has 2 cells")]
    [InlineData("0.2,-0.5,3", "0.2,-0,5,3", "line 3 has 4 cells")]
    [InlineData("0.2,-0.5,3", "0.2,\"-0,5\",3", "mixes decimal points and commas")]
    [InlineData("0.3,0.002", "oops\n0.3,0.002", "line 4")]
    [InlineData("0.4,7", "0.5,7", "steps are not even")]
    [InlineData("0.4,7,-1\n", "", "3 rows of 2 numbers, after 1 time or index column")]
    public void Read_FaultyTable_NamesThePlace(string good, string bad, string cause) =>
        Assert.Contains(cause, Refusal(scratch.Write(Clean.Replace(good, bad)), CleanShape));

    [Theory]
    [InlineData("12,5\n13,25\n11,75\n9,5\n", "decimal comma")]
    [InlineData("1,234\t987\n2,001\t1,100\n950\t1,001\n1,500\t12\n", "thousands separator")]
    [InlineData("(1+2j) (3-1j)\n(1.5e-01+2j) (3-1j)\n", "complex numbers")]
    [InlineData("0.1,5\n0.2,3\n0.3,8\n0.4,1\n0.5,2\n0.6,7\n0.7,1\n0.8,4\n", "one longer shot")]
    [InlineData("# nothing\n\n", "no numbers")]
    [InlineData("0.2,5\n0.4,3\n0.6,8\n0.8,1\n", "steps by 0.2, but the model's dt is 0.1")]
    [InlineData("0,5,2,7\n1,3,8,1\n2,8,1,1\n3,1,4,2\n4,6,2,9\n", "after 1 time or index column")]
    public void Read_AmbiguousTable_NamesTheCause(string text, string cause) =>
        Assert.Contains(cause, Refusal(scratch.Write(text), new RecordShape(1, 4) { Dt = 0.1 }));

    [Theory]
    [InlineData("1,5\n-0,25\n3\n2,05\n", null, new[] { 1.5, -0.25, 3, 2.05 })]
    [InlineData("0,15\n1,25\n2,3\n3,2\n", null, new[] { 15.0, 25, 3, 2 })]
    [InlineData("0.2,5\n0.4,3\n0.6,8\n0.8,1\n", "time,shot", new[] { 5.0, 3, 8, 1 })]
    [InlineData("1,,NA,inf\n#N/A,2,nan,4\n5,7,6,\n", null,
        new[] { 1, double.NaN, double.NaN, double.PositiveInfinity, double.NaN, 2, double.NaN, 4, 5, 7, 6, double.NaN })]
    public void Read_OneColumn_GivesItsValues(string text, string? axes, double[] expected) =>
        Assert.Equal(expected, ReadAll(scratch.Write(text), new RecordShape(1, 4) { Dt = 0.1 }, axes: axes));

    [Theory]
    [InlineData("", false, 1)]
    [InlineData("", false, 30_000)]
    [InlineData(null, true, 1)]
    [InlineData(null, false, 2)]
    [InlineData(null, true, 7)]
    [InlineData("", true, 7)]
    [InlineData("shot", true, 7)]
    [InlineData("0", true, 7)]
    public void Read_AShotPerRow_SkipsIndicesAndTimes(string? corner, bool times, int shots)
    {
        var values = Noise(shots * 20);
        var lines = values.Chunk(20).Select((shot, i) => (corner is null ? "" : $"{i},") + Join(shot));
        var header = times
            ? (corner is null ? "" : corner + ",") + Join(Enumerable.Range(0, 20).Select(j => j * 0.1)) + "\n"
            : "";
        Assert.True(values.SequenceEqual(ReadAll(scratch.Write(header + string.Join('\n', lines)), new(1, 20) { Dt = 0.1 })));
    }

    [Theory]
    [InlineData("")]
    [InlineData("t")]
    [InlineData("st")]
    [InlineData("ts")]
    [InlineData("ist")]
    public void Read_LongForm_GivesEachShot(string leading)
    {
        var values = Noise(3 * 2 * 20);
        var lines = Enumerable.Range(0, 60).Select(row => Join(
        [
            .. leading.Select(kind => kind switch { 't' => row % 20 * 0.1, 's' => row / 20, _ => row }),
            values[(row / 20 * 40) + (row % 20)],
            values[(row / 20 * 40) + 20 + (row % 20)],
        ]));
        Assert.Equal(values, ReadAll(scratch.Write(string.Join('\n', lines)), new RecordShape(2, 20) { Dt = 0.1 }));
    }

    [Fact]
    public void Read_AShotPerColumn_SkipsRoundedTimesButRefusesAGap()
    {
        var values = Noise(3 * 20);
        var shape = new RecordShape(1, 20) { Dt = 1 / 3.0 };
        string Table(Func<int, double> time) => scratch.Write(
            string.Join('\n', Enumerable.Range(0, 20).Select(j => Join([time(j), values[j], values[20 + j], values[40 + j]]))));
        Assert.Equal(values, ReadAll(Table(j => Math.Round(j / 3.0, 2)), shape));
        Assert.Contains("not even", Refusal(Table(j => (j < 10 ? j : j + 1) / 3.0), shape));
    }

    [Fact]
    public void Read_RowOfTimesRoundedTooFar_IsNotTakenForAShot()
    {
        var text = Join(Enumerable.Range(0, 20).Select(j => Math.Round(j * 0.04, 1))) + "\n" + Join(Noise(20));
        Assert.Contains("first row looks like times", Refusal(scratch.Write(text), new RecordShape(1, 20)));
    }

    [Fact]
    public void Read_InAGermanLocale_GivesTheSameValues()
    {
        var before = CultureInfo.CurrentCulture;
        var german = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (german.NumberFormat.NumberDecimalSeparator, german.NumberFormat.NumberGroupSeparator) = (",", ".");
        CultureInfo.CurrentCulture = german;
        try
        {
            Assert.Equal(CleanValues, ReadAll(scratch.Write(Clean), CleanShape));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    private static string Join(IEnumerable<double> values) =>
        string.Join(',', values.Select(x => x.ToString(CultureInfo.InvariantCulture)));
}
