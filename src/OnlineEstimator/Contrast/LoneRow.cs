using OnlineSme.Detection;

namespace OnlineSme.Contrast;

/// <summary>
/// A setting's only row, at a fit. <c>calibrate</c> must take its noise from its residual, where a wrong gain leaves signal too.
/// Taken for noise, that would raise the gain, and so leave yet more.
/// </summary>
internal sealed class LoneRow
{
    private const double LeastShare = 1e-6;

    // The parameters leave a gain determined if its variance is below this. One step changes it by at most this factor.
    private const double Determined = 0.01, MostStep = 10;

    private readonly FrontEnd _frontEnd;
    private readonly long _shots;
    private readonly double[] _residual, _signal;
    private readonly double[][] _slopes;

    // The parameters that are not on a bound.
    private readonly int[] _free;

    public LoneRow(
        ContrastTables tables, RecordStatistics shots, int setting, ContrastFunction function, ContrastPoint point, Mixer mixer)
    {
        _frontEnd = tables.Settings[setting].FrontEnd;
        _shots = shots[setting].Shots;
        _residual = function.Residual(point, shots, setting).Row(0).ToArray();
        _slopes = [.. point.X.Select((_, a) => point.Records[setting].Row(1 + a).ToArray())];
        _free = [.. Enumerable.Range(0, point.X.Length).Where(a => point.X[a] is > 0 and < 1)];
        _signal = point.Signal(setting, mixer);
    }

    /// <summary>
    /// The factor on a channel's signal that fits the rows best. Where a parameter can do as much, such as the efficiency, it
    /// differs from 1 only if that has met a bound.
    /// </summary>
    public static double Scale(LoneRow[] rows, int[] channel)
    {
        double[] Joined(Func<LoneRow, double[]> part) =>
            [.. rows.SelectMany(row => part(row).Select(value => value * Math.Sqrt(row._shots)))];
        double[] signal = Joined(row => row.Signal([.. channel.Select(k => (k, k))])), own = [.. signal];
        foreach (double[] slope in Span(rows[0]._free.Select(a => Joined(row => row._slopes[a]))))
        {
            Lanes.AddScaled(slope, -TensorPrimitives.Dot<double>(slope, own), own);
        }

        double[] residual = Joined(row => row._residual);
        double Along(double[] direction) =>
            TensorPrimitives.Dot<double>(residual, direction) / TensorPrimitives.SumOfSquares<double>(direction);

        // Far from the fit, the parameters' linear answer means little.
        const double Near = 0.2;
        double plain = Along(signal);
        double scale = Math.Abs(plain) < Near && TensorPrimitives.SumOfSquares<double>(own) * Determined > 1
            ? Math.Exp(Math.Clamp(Along(own), -1, 1))
            : 1 + plain;
        return double.IsNaN(scale) ? 1 : Math.Clamp(scale, 1 / MostStep, MostStep);
    }

    /// <summary>The residual, and the orthonormal directions in which the parameters or these channels' mixers move it.</summary>
    public (double[] Residual, List<double[]> Fitted) Noise(IEnumerable<int[]> channels)
    {
        var errors = channels.SelectMany(channel => channel.Select(k => (k, k)).Append((channel[0], channel[^1])));
        return (_residual, Span(_slopes.Concat(errors.Select(error => Signal([error])))));
    }

    private static List<double[]> Span(IEnumerable<double[]> vectors)
    {
        List<double[]> rows = [];
        foreach (double[] vector in vectors)
        {
            Orthonormal.TryAdd(rows, vector, LeastShare);
        }

        return rows;
    }

    // Some converters' signals, each put in its own or another's place.
    private double[] Signal((int From, int To)[] places)
    {
        var direction = new double[_signal.Length];
        Array.ForEach(places, place => _frontEnd.Column(_signal, place.From).CopyTo(_frontEnd.Column(direction, place.To)));
        return direction;
    }
}
