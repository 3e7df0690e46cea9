using static System.FormattableString;
using static OnlineSme.Records.Tests.Scratch;

namespace OnlineSme.Records.Tests;

/// <summary>Tables as oscilloscopes and logging scripts write them.</summary>
public sealed class InstrumentTableTests : IDisposable
{
    private const int Samples = 20;

    private static readonly RecordShape Single = new(1, Samples) { Dt = 0.1 };
    private static readonly RecordShape Heterodyne = new(2, Samples) { Dt = 0.1, ColumnNames = ["a.I", "a.Q"] };
    private static readonly double[] I = Noise(Samples, seed: 1);
    private static readonly double[] Q = Noise(Samples, seed: 2);

    private static readonly string[] Settings =
    [
        "Record Length,20,Points", "Sample Interval,1e-07,s", "Trigger Point,0,Samples", ",,", ",,", "Source,CH1,",
        "Vertical Units,V,", "Vertical Scale,0.5,", "Vertical Offset,0,", "Horizontal Units,s,", "Horizontal Scale,2.5e-6,",
        "Pt Fmt,Y,", "Yzero,0,", "Probe Atten,1,", "Firmware Version,FV:v22.11,",
    ];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("X,CH1,CH2,CH3\nSecond,Volt,Volt,Volt", "{t},{i},{trigger},{q}", "CH1,CH3")]
    [InlineData("X,CH1,CH2,CH3\nSecond,Volt,Volt,Volt", "{t},{q},{trigger},{i}", "4, ch1")]
    [InlineData("x-axis,1,2,3\nsecond,Volt,Volt,Volt", "{t},{i},{trigger},{q}", "1,3")]
    [InlineData("Model,DPO\nFirmware,1.2,3,4\nTIME,CH1 (V),CH2 (V),CH3 (V)", "{t},{i},{q},{trigger}", "CH1,CH2 (V)")]
    [InlineData("t,adc1,sweep,adc2", "{t},{i},{ramp},{q}", "adc*")]
    [InlineData("t,I,Q,status", "{t},{q},{i},{overload}", "Q,I")]
    [InlineData("", "{t},{trigger},{i},{q}", "3-4")]
    [InlineData("", "12:00:01,{t},{i},,{q}", "2,3,5")]
    [InlineData("", "{setting},{t},{i},,{setting},{t},{q},", "5,11")]
    [InlineData("", "{setting},{t},{i},,{setting},{t},{q},", null)]
    [InlineData("", "{t},{i},{q},,{setting}", null)]
    [InlineData("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-6,1e-7", "{k},{i},{q},", null)]
    [InlineData("I,time (s),Q", "{i},{t},{q}", null)]
    [InlineData("Q,shot,I,t", "{q},7,{i},{t}", null)]
    [InlineData("t,I,state,Q,unit,note", "{t},{i},ok,{q},V,fine", null)]
    [InlineData(",when,t,I,Q", "{k},2024-05-01 12:00:01,{t},{i},{q}", null)]
    [InlineData("timestamp,t,I,Q", "{clock},{t},{i},{q}", null)]
    [InlineData("", "{i},{t},{q}", null)]
    [InlineData("t,I,state,Q,when", "{t},{i},\"65 \u2103, <b>warm</b>\",{q},2024-05-01 12:00:01", null)]
    [InlineData("Time,12:00:01", "{i},{q}", null)]
    [InlineData("Date,Monday", "{i},{q}", null)]
    public void Read_ARowPerSample_GivesTheTwoColumns(string header, string row, string? columns) =>
        Assert.Equal([.. I, .. Q], ReadAll(Table(header, row), Heterodyne, columns: columns));

    [Theory]
    [InlineData("", "{setting},{t},{i},", 20)]
    [InlineData("", "{setting},{t},{i},", 10)]
    [InlineData("Segments,1,SegmentSize,20\nSegment,TrigTime,Since\n#1,1-Jan-2024 00:00:00,0\nTime,Ampl", "{t},{i}", 20)]
    [InlineData("X,CH1,Start,Increment,\nSequence,Volt,-1e-6,1e-7", "{k},{i},", 20)]
    [InlineData("t,shot", "{t},{i}", 20)]
    public void Read_OneChannelWithSettings_GivesEverySample(string header, string row, int samples)
    {
        var path = Table(header, row, samples);
        File.AppendAllLines(path, row.StartsWith("{setting}", StringComparison.Ordinal) ? Settings.Skip(samples) : []);
        Assert.Equal(I[..samples], ReadAll(path, Single with { Samples = samples }));
    }

    [Fact]
    public void Read_DatasetOfATable_ChoosesColumnsOrRows()
    {
        var path = Table("t,Q,I", "{t},{q},{i}");
        Assert.Equal(Q, ReadAll(path, Single, dataset: "Q"));
        Assert.Equal([.. I[2..12], .. Q[2..12]], ReadAll(path, Heterodyne with { Samples = 10 }, dataset: "[2:12]"));
        Assert.Equal(Q[..10], ReadAll(path, Single with { Samples = 10 }, dataset: "[:10]", columns: "Q"));
        Assert.Contains("rows only", Refusal(path, Single, dataset: "[:,1:]", columns: "Q"));
    }

    [Theory]
    [InlineData("X,CH1,CH2", "{t},{i},{trigger}", null, "named as channels, and not as shots")]
    [InlineData("t,I,Q", "{t},{i},{q}", null, "--columns")]
    [InlineData("X,CH1,CH2", "{t},{i},{trigger}", "CH3", "the table has: 1 \"X\", 2 \"CH1\", 3 \"CH2\"")]
    [InlineData("X,CH1,CH2", "{t},{i},{trigger}", "0", "Counting from 1")]
    [InlineData("X,CH1,CH2", "{t},{i},{trigger}", "CH1,2", "twice")]
    [InlineData("X,V,V", "{t},{i},{q}", "V", "both named")]
    [InlineData("X,CH1,CH2", "{t},{i},{trigger}", "1", "after 1 time or index column")]
    [InlineData("X,CH1,CH2", "{ramp},{i},{trigger}", "CH1", "steps by 0.25")]
    [InlineData("X,CH1,CH2", "{t},{i},{overload}", "CH2", "line 7, column 3: expected a number")]
    [InlineData("a,t,b", "{i},{ramp},{q}", null, "\"t\" steps by 0.25")]
    [InlineData("X,CH1,Start,Increment,\nSequence,Volt,-1e-6,2e-7", "{k},{i},", null, "\"Increment\" gives steps by 2")]
    [InlineData("", "{setting},{ramp},{i},", null, "steps by 0.25")]
    [InlineData("shot,v", "{k},{i}", null, "line 3, column 1: the shot number changes after 1 row")]
    [InlineData("t,a,b", "{t},{i}V,{q}", null, "V,")]
    public void Read_WrongOrUnclearColumns_NamesTheCause(string header, string row, string? columns, string cause) =>
        Assert.Contains(cause, Refusal(Table(header, row), Single, columns: columns));

    [Theory]
    [InlineData("", "{t},{i},{q}")]
    [InlineData("", "{i},{q},{t}")]
    [InlineData("t,a", "{t},{i}")]
    [InlineData("a,time,b", "{i},{t},{q}")]
    [InlineData("", "{setting},{t},{i},")]
    public void Read_OneBadTimeCell_IsRefusedWithItsLineAndCause(string header, string row)
    {
        (string Cell, string Cause)[] faults =
            [("", "the time is missing"), ("NaN", "the time is missing"), ("0.5", "is 0.5 where"), ("4e-7x", "\"4e-7x\"")];
        foreach (var (cell, cause) in header == "" ? faults : [.. faults, ("oops", "\"oops\"")])
        {
            foreach (var at in new[] { 0, 1, 9, Samples - 1 })
            {
                var message = Refusal(Lines(header, Samples, k => Fill(k == at ? row.Replace("{t}", cell) : row, k)), Single);
                Assert.Matches($@"line {at + (header == "" ? 1 : 2)}\b", message);
                Assert.Contains(cause, message);
            }
        }
    }

    [Fact]
    public void Read_MissingRow_IsRefusedAtTheGap() => Assert.Matches(
        "(?i)at line 14, the times go from 5e-0?7 to 7e-0?7, but elsewhere step by 1e-0?7",
        Refusal(Lines("# blank lines count", Samples - 1, k => Fill("{t},{i}\n", k < 6 ? k : k + 1)), Single));

    [Theory]
    [InlineData("I,Q,t,shot", "{i},{q},{t},{shot}")]
    [InlineData("I,rep,Q", "{i},{shot},{q}")]
    [InlineData("I,shot_id,time,Q", "{i},9{shot}1,{t},{q}")]
    public void Read_LongFormWithNamedColumnsAnywhere_GivesEachShot(string header, string row)
    {
        string Row(int k) => Fill(row.Replace("{shot}", Invariant($"{5 - (k / Samples)}")), k % Samples);
        Assert.Equal([.. I, .. Q, .. I, .. Q, .. I, .. Q], ReadAll(Lines(header, 3 * Samples, Row), Heterodyne));
        Assert.Contains("line 41", Refusal(Lines(header, (3 * Samples) - 1, k => Row(k < 39 ? k : k + 1)), Heterodyne));
        Assert.Contains("shots have 30", Refusal(Lines(header, 3 * Samples, Row), Heterodyne with { Samples = 30 }));
    }

    [Theory]
    [InlineData("", "{clock},{samples}", 1)]
    [InlineData("", "{clock},{samples}", 3)]
    [InlineData("", "{clock},{samples}", 40)]
    [InlineData("", "{elapsed},{samples}", 9)]
    [InlineData("", "{k},{clock},{samples}", 40)]
    [InlineData("", "{clock},{k},{samples}", 9)]
    [InlineData("", "{k},12:00:01.5,{samples}", 3)]
    [InlineData("time,{names}", "{elapsed},{samples}", 3)]
    [InlineData("{names},shot,timestamp", "{samples},{k}7,{clock}", 3)]
    [InlineData("shot,{times}", "{k},{samples}", 3)]
    public void Read_ARowPerShot_SkipsItsClockAndNumber(string header, string row, int shots) =>
        Assert.Equal(Noise(shots * Samples), ReadAll(Shots(header, row, shots), Single));

    [Fact]
    public void Read_RowsThatSumUpTheOthers_AreNoShots()
    {
        var row = string.Join(',', Q.Select(x => Invariant($"{x}")));
        var path = Shots("", "shot {k},{samples}", 3);
        File.AppendAllText(path, $"Total,{row}\n\"mean\",{row}\n```\n");
        Assert.Equal(Noise(3 * Samples), ReadAll(path, Single));
        File.AppendAllText(path, $"shot 3,{row}\n");
        Assert.Contains("line 4 sums up", Refusal(path, Single));
        Assert.Equal([.. Q, .. Q], ReadAll(scratch.Write($"mean I,{row}\nmean Q,{row}\n"), Heterodyne));
    }

    [Theory]
    [InlineData("-", "\u2011")]
    [InlineData("-1", "about -1")]
    public void Read_FaultyNumbersInTheFirstColumn_AreNoLabels(string sound, string faulty)
    {
        var path = Lines("a,b,state,t", Samples, k => Invariant($"{-1 - Math.Abs(I[k] / 4)}")
            .Replace(sound, k % 3 < 2 ? faulty : sound) + Fill(",{q},ok,{t}", k));
        Assert.Contains("line 2, column 1: expected a number", Refusal(path, Single));
    }

    [Fact]
    public void Read_EmptyColumnThatSpoilsTheShape_IsNamed() =>
        Assert.Contains("Column 3 is empty", Refusal(Table("t,I,x,Q", "{t},{i},,{q}"), Heterodyne));

    [Fact]
    public void Read_ARowPerShotThatDisagreesWithTheModel_IsRefused()
    {
        var sorted = string.Join(',', Enumerable.Range(0, Samples).Select(k => Invariant($"s{k}")).Order(StringComparer.Ordinal));
        Assert.Contains("has \"s10\" where \"s2\" is due", Refusal(Shots(sorted, "{samples}", 3), Single));
        Assert.Contains("like a clock", Refusal(Shots("", "{elapsed},{samples}", 40), Single with { Samples = Samples + 1 }));
        Assert.Contains("No axis has length 19", Refusal(Shots("", "{samples}", 40), Single with { Samples = Samples - 1 }));
        Assert.Contains("steps by 0.1", Refusal(Shots("shot,{times}", "{k},{samples}", 3), Single with { Dt = 0.2 }));
    }

    private static string Fill(string row, int k) => row
        .Replace("{t}", Invariant($"{k * 1e-7:G6}"))
        .Replace("{k}", Invariant($"{k}"))
        .Replace("{i}", Invariant($"{I[k % Samples]}"))
        .Replace("{q}", Invariant($"{Q[k % Samples]}"))
        .Replace("{ramp}", Invariant($"{k * 0.25}"))
        .Replace("{trigger}", k < 2 ? "3.3" : "0.0")
        .Replace("{overload}", k == 5 ? "****" : "0.5")
        .Replace("{clock}", Invariant($"{1.7e9 + (k * 0.01) + (k * k % 7 * 0.001):F4}"))
        .Replace("{elapsed}", Invariant($"{k * k * 0.01}"))
        .Replace("{setting}", Settings.ElementAtOrDefault(k) ?? ",,");

    private string Shots(string header, string row, int shots)
    {
        var values = Noise(shots * Samples).Chunk(Samples).ToList();
        var indices = Enumerable.Range(0, Samples).ToList();
        header = header.Replace("{names}", string.Join(',', indices.Select(k => Invariant($"s{k}"))))
            .Replace("{times}", string.Join(',', indices.Select(k => Invariant($"{k * 0.1:F1}"))));
        return Lines(
            header, shots, k => Fill(row, k).Replace("{samples}", string.Join(',', values[k].Select(x => Invariant($"{x}")))));
    }

    private string Table(string header, string row, int rows = Samples) => Lines(header, rows, k => Fill(row, k));

    private string Lines(string header, int rows, Func<int, string> line) =>
        scratch.Write((header == "" ? "" : header + "\n") + string.Concat(Enumerable.Range(0, rows).Select(k => line(k) + "\n")));
}
