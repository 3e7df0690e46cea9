using OnlineSme.Numerics;

namespace OnlineSme.Reports.Figures;

/// <summary>One column's traces, one for each setting that is shown.</summary>
/// <param name="Name">It need not be unique: an envelope's x.I may stand beside a channel that is itself called x.I.</param>
/// <param name="IsEnvelope">Whether it was demodulated from a carrier.</param>
/// <param name="Traces">In the order of the settings.</param>
internal sealed record ColumnTraces(string Name, bool IsEnvelope, MeanTrace[] Traces)
{
    /// <summary>The columns by channel: I with its Q, and any other alone.</summary>
    public static List<ColumnTraces[]> ByChannel(IEnumerable<MeanTrace> traces)
    {
        var columns = new Queue<ColumnTraces>(traces
            .GroupBy(trace => (trace.Column, IsEnvelope: trace.Carrier is not null))
            .Select(column => new ColumnTraces(column.Key.Column, column.Key.IsEnvelope, [.. column])));
        List<ColumnTraces[]> channels = [];
        while (columns.TryDequeue(out ColumnTraces? column))
        {
            channels.Add(columns.TryPeek(out ColumnTraces? next) && column.PairsWith(next)
                ? [column, columns.Dequeue()]
                : [column]);
        }

        return channels;
    }

    /// <summary>As in "readout.I, envelope at 50 MHz, setting g".</summary>
    public string Title(string subject, string timeUnit) => subject
        + (IsEnvelope ? $", envelope at {Carriers(timeUnit)}" : "")
        + (Traces is [{ Setting: not "" and var setting }] ? $", setting {setting}" : "");

    /// <summary>A number of each trace, as in "50", or "50 to 60" if the settings differ in it.</summary>
    public string Range(Func<MeanTrace, double> value, Func<double, string> write) =>
        string.Join(" to ", new[] { write(Traces.Min(value)), write(Traces.Max(value)) }.Distinct());

    private string Carriers(string timeUnit) => Range(trace => trace.Carrier ?? 0, carrier => Numerals.Short(carrier, 6))
        + timeUnit switch
        {
            "s" => " Hz",
            "ms" => " kHz",
            "us" or "\u00b5s" or "\u03bcs" => " MHz",
            "ns" => " GHz",
            "" => " cycles per unit of time",
            _ => $" cycles/{timeUnit}",
        };

    private bool PairsWith(ColumnTraces next) =>
        Name.EndsWith(".I", StringComparison.Ordinal) && next.Name == $"{Name[..^1]}Q" && next.IsEnvelope == IsEnvelope
        && Traces.Select(Shape).SequenceEqual(next.Traces.Select(Shape));

    private static (string, double?, int) Shape(MeanTrace trace) => (trace.Setting, trace.Carrier, trace.Times.Length);
}
