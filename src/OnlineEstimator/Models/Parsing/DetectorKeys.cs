using OnlineSme.Models.Compilation;

namespace OnlineSme.Models.Parsing;

/// <summary>Reads a channel's <c>carrier</c>, <c>filter</c> and <c>calibrate</c>, and checks them against the record.</summary>
internal static class DetectorKeys
{
    // Taps whose sum is this small beside their sizes pass no signal worth the name.
    private const double LeastTapSum = 1e-6;

    private static readonly Dictionary<string, string> Filters = new()
    {
        ["butterworth"] = "butterworth(order, cutoff)",
        ["bessel"] = "bessel(order, cutoff)",
        ["boxcar"] = "boxcar(width)",
        ["fir"] = "fir([taps], step)",
    };

    public static ChannelPath Read(Field table, string name, Constants constants, ExpressionParser parser) => new(
        name,
        table["detection"]?.Choice("homodyne", "heterodyne") == 1,
        constants.Number(table["carrier"], 0),
        table["filter"] is { } filter ? ReadFilter(parser.Read(filter), constants) : null,
        table["calibrate"]?.Flag() ?? false);

    public static Objection? Check(ChannelPath path, RecordFormat record) => CheckCarrier(path, record) ?? path.Filter switch
    {
        ChannelFilter.Butterworth filter => CheckSpeed(1 / filter.Cutoff, record),
        ChannelFilter.Bessel filter => CheckSpeed(1 / filter.Cutoff, record),
        ChannelFilter.Fir filter => CheckSpeed(filter.Taps.Length * filter.Step / ModelLimits.FirLengthPerPeriod, record)
            ?? (filter.Step * ModelLimits.FilterSpeed < record.Dt ? TooFast(record) : null),
        _ => null,
    };

    private static Objection? CheckCarrier(ChannelPath path, RecordFormat record)
    {
        double perSample = path.Carrier * record.Dt, zone = Math.Round(perSample), alias = Math.Abs(perSample - zone);
        string seen = Invariant($"the carrier {path.Carrier:G9} of {Hints.Quote(path.Name)}");
        string rate = Invariant($"{1 / record.Dt:G9}");
        return !path.HasCarrier ? null
            : Math.Abs(perSample) > ModelLimits.CarrierCycles ? new(
                "carrier",
                $"{seen} has {Math.Abs(perSample):G3} cycles a sample, of at most {ModelLimits.CarrierCycles}. Check its unit")
            : alias * record.Kept < 1 && zone != 0 ? new(
                "carrier", $"{seen} aliases onto zero at the sampling rate {rate}, where it cannot be told from an offset")
            : path.Heterodyne ? null
            : alias * record.Kept < 1 ? new(
                "carrier",
                $"{seen} makes under one cycle in the record: it is as good as zero, and overlaps its own image. Check its unit")
            : (1 - (2 * alias)) * record.Kept < 1 ? new(
                "carrier", $"{seen} aliases onto its own image at half the sampling rate {rate}, so one quadrature is lost")
            : null;
    }

    private static Objection? CheckSpeed(double period, RecordFormat record) =>
        period > ModelLimits.FilterPeriod * record.Dt
            ? new("filter", $"the filter is too slow for dt = {record.Dt:G6}. Check its unit, or sum neighbouring samples")
            : period * ModelLimits.FilterSpeed * ModelLimits.FirLengthPerPeriod < record.Dt ? TooFast(record) : null;

    private static Objection TooFast(RecordFormat record) =>
        new("filter", $"the filter is too fast to matter at dt = {record.Dt:G6}. Check its unit, or leave it out");

    private static ChannelFilter ReadFilter(Expression expression, Constants constants)
    {
        if (expression is not Expression.Call call || !Filters.TryGetValue(call.Function, out string? form))
        {
            string found = expression is Expression.Call other ? other.Function : $"{expression}";
            throw expression.Place.Error(
                $"expected a filter, one of {string.Join(", ", Filters.Values)}, found {Hints.Quote(found)}");
        }

        if (call.Arguments.Length != form.Count(',') + 1)
        {
            throw call.Place.Error($"expected {form}, found {call.Arguments.Length} argument(s)");
        }

        Expression first = call.Arguments[0], last = call.Arguments[^1];
        return call.Function switch
        {
            "butterworth" => new ChannelFilter.Butterworth(Order(first, constants), Positive(last, "cutoff", constants)),
            "bessel" => new ChannelFilter.Bessel(Order(first, constants), Positive(last, "cutoff", constants)),
            "boxcar" => new ChannelFilter.Fir([1], Positive(last, "width", constants)),
            _ => new ChannelFilter.Fir(Taps(first, constants), Positive(last, "step", constants)),
        };
    }

    private static int Order(Expression expression, Constants constants) =>
        constants.Number(expression, "order") is var order && double.IsInteger(order)
            && order is >= 1 and <= ModelLimits.FilterOrder
            ? (int)order
            : throw expression.Place.Error(
                $"expected a whole order from 1 to the limit of {ModelLimits.FilterOrder}, found {order}");

    private static double Positive(Expression expression, string what, Constants constants) =>
        constants.Number(expression, what) is var value && value > 0
            ? value
            : throw expression.Place.Error($"expected a {what} > 0, found {value}");

    private static double[] Taps(Expression expression, Constants constants)
    {
        double[] taps = constants.Numbers(expression, "taps");
        double sum = taps.Sum();
        return taps.Length > ModelLimits.FilterTaps
            ? throw expression.Place.Error($"found {taps.Length} taps; the limit is {ModelLimits.FilterTaps}")
            : Math.Abs(sum) > LeastTapSum * taps.Sum(Math.Abs)
            ? [.. taps.Select(tap => tap / sum)]
            : throw expression.Place.Error(
                "the taps sum to zero, so the filter cannot have gain 1 at zero frequency",
                "; for a band-pass filter, give the carrier and the taps that act on its envelope");
    }
}
