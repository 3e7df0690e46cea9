using OnlineSme.Detection;

namespace OnlineSme.Dynamics;

/// <summary>The model's own covariance of one shot's working vector.</summary>
/// <remarks>
/// A direct record's is that of its bins. Otherwise it has two parts. The detector's noise is exact, from the
/// <see cref="SampleResponse"/>. What the state adds is slow, and is taken on cells as wide as a working bin.
/// Under <c>[spread]</c>, <see cref="SpreadCovariance"/> puts it together from that of each draw.
/// </remarks>
internal sealed class RecordCovariance(SettingModel setting, int directions)
{
    /// <summary>Autocovariances are given up to this lag.</summary>
    public const int Lags = 3;

    private readonly FrontEnd _frontEnd = setting.FrontEnd;
    private readonly BinCovariance? _direct = setting.System.IsDirect ? new(setting, directions) : null;
    private readonly double[] _covariance = new double[setting.System.IsDirect ? 0 : directions * directions];
    private (double[] Taus, DetectorNoise Noise, SignalChain Chain)? _detectors;
    private SpreadCovariance? _average;

    /// <summary>
    /// The sum over bins of Cov(x_j, x_(j + lag)), as [column, lag] from lag 0, in working units. Unless the record is direct,
    /// the state's part of it leaves the filters out.
    /// </summary>
    public double[] LagSums { get; } = new double[setting.Columns * (Lags + 1)];

    /// <summary>The detector's part of each column's variance in a bin. For a direct record, that before its filter.</summary>
    public double[] WhiteLevels { get; } = new double[setting.Columns];

    /// <summary>A factor on each column's fluctuations, to match a measured noise level.</summary>
    public double[] Amplitudes { get; } = [.. Enumerable.Repeat(1.0, setting.Columns)];

    /// <summary>Cov(d_a . x, d_b . x) for two of the directions.</summary>
    public double this[int a, int b] => _average?[a, b] ?? OfDraw(a, b);

    /// <summary>Roughly the nanoseconds that the last <see cref="ComputeDraw"/> took.</summary>
    public double DrawWork { get; private set; }

    /// <summary>The covariance of two directions, from the last <see cref="ComputeDraw"/>.</summary>
    public double OfDraw(int a, int b) => _direct?[a, b] ?? _covariance[(a * directions) + b];

    /// <summary>A column's variance, summed over the bins.</summary>
    public double Variance(int column) => LagSums[column * (Lags + 1)];

    /// <param name="x">The point, in the box's unit coordinates.</param>
    /// <param name="rows">The directions d_a, as working vectors.</param>
    /// <param name="withState">False leaves out what the state adds, and gives the detector's noise alone.</param>
    /// <returns>False where the model is undefined, or too stiff to follow.</returns>
    public bool Compute(ReadOnlySpan<double> x, in MatrixView rows, bool withState = true)
    {
        var theta = new double[x.Length];
        setting.Box.MoveOffBounds(x, theta);
        return setting.System.Spread is null
            ? ComputeDraw(theta, rows, withState)
            : (_average ??= new(setting, this, directions)).Compute(theta, rows, withState);
    }

    /// <summary>The same for the shots with certain draws, which follow theta as in a <see cref="SpreadPoint"/>.</summary>
    public bool ComputeDraw(double[] theta, in MatrixView rows, bool withState)
    {
        DrawWork = 0;
        double[] slots = setting.System.SlotsAtStart(theta);
        Detector[] detectors = [.. Amplitudes.Select((_, k) => _frontEnd.DetectorOf(k, slots))];
        detectors.Select(detector => Math.Pow(detector.Noise(setting.Record.Dt), 2)).ToArray().CopyTo(WhiteLevels, 0);
        if (_direct is not null)
        {
            Amplitudes.CopyTo(_direct.Amplitudes, 0);
            bool defined = _direct.Compute(theta, rows, withState);
            _direct.LagSums.CopyTo(LagSums, 0);
            DrawWork = _direct.Work;
            return defined;
        }

        double[] taus = [.. detectors.Select(detector => detector.LowPass.Tau)], delays = setting.System.Delays(slots);
        double[] gains = [.. detectors.Select((detector, k) => detector.Gain * Amplitudes[k])];
        if (!taus.Concat(delays).Concat(gains).All(double.IsFinite))
        {
            return false;
        }

        if (_detectors?.Taus.SequenceEqual(taus) != true)
        {
            SampleResponse[] responses = _frontEnd.Responses(slots);
            _detectors = (taus, new(_frontEnd, responses), new(_frontEnd, responses, coarse: true));
        }

        DetectorNoise noise = _detectors.Value.Noise;
        noise.Covariance(rows, gains).CopyTo(_covariance, 0);
        for (int k = 0; k < gains.Length; k++)
        {
            TensorPrimitives.Multiply(noise.LagSums(k, Lags), gains[k] * gains[k], LagSums.AsSpan(k * (Lags + 1), Lags + 1));
            WhiteLevels[k] = Variance(k) / (_frontEnd.Bins * Amplitudes[k] * Amplitudes[k]);
        }

        return !withState || AddState(theta, rows, gains, delays);
    }

    private bool AddState(double[] theta, in MatrixView rows, double[] gains, double[] delays)
    {
        // The cells are on the clock of the least delayed column. The others saw the system earlier, and need more cells.
        SignalChain chain = _detectors!.Value.Chain;
        double width = chain.Cells.Dt, least = delays.Min();
        int earlier = (int)Math.Min(ModelLimits.ShotLength, Math.Ceiling((delays.Max() - least) / width));
        var cells = new RecordFormat(width, chain.Cells.Samples + earlier, chain.Cells.Start - least - (earlier * width));
        var weights = new AlignedMatrix(directions, delays.Length * cells.Samples);
        var pulled = new double[delays.Length * chain.Cells.Samples];
        for (int a = 0; a < directions; a++)
        {
            Array.Clear(pulled);
            for (int k = 0; k < gains.Length; k++)
            {
                chain.PullBack(k, _frontEnd.Column(rows.Data[(a * rows.Stride)..], k), gains[k], pulled);
            }

            for (int column = 0; column < delays.Length; column++)
            {
                double shift = Math.Max(0, earlier - ((delays[column] - least) / width)), share = shift % 1;
                Span<double> from = pulled.AsSpan(column * chain.Cells.Samples, chain.Cells.Samples);
                Span<double> to = weights.Row(a)[((column * cells.Samples) + (int)shift)..];
                Lanes.AddScaled(from, 1 - share, to);
                Lanes.AddScaled(share > 0 ? from : [], share, to[1..]);
            }
        }

        var (first, count) = chain.Kept.GetOffsetAndLength(chain.Cells.Samples);
        var bins = new BinCovariance(setting, directions, cells) { SummedBins = (earlier + first, count) };
        bool defined = bins.Compute(theta, weights.View, withState: true);
        DrawWork = bins.Work;
        if (!defined)
        {
            return false;
        }

        // The cells' own white noise is counted already.
        for (int a = 0; a < directions; a++)
        {
            for (int b = 0; b < directions; b++)
            {
                _covariance[(a * directions) + b] += bins[a, b]
                    - (width * TensorPrimitives.Dot<double>(weights.Row(a), weights.Row(b)));
            }
        }

        AddStateLags(bins, gains, width);
        return true;
    }

    private void AddStateLags(BinCovariance bins, double[] gains, double width)
    {
        double dt = setting.Record.Dt;
        foreach (var (k, converter) in _frontEnd.Converters.Index())
        {
            ChannelPath path = converter.Path;
            double averaged = setting.Record.Timing == RecordTiming.Average ? MathNet.Numerics.Trig.Sinc(path.Carrier * dt) : 1;
            double scale =
                Math.Pow(gains[k] * averaged, 2) * dt / width * (path is { HasCarrier: true, Heterodyne: true } ? 0.5 : 1);
            for (int lag = 0; lag <= Lags; lag++)
            {
                double OfState(int column) =>
                    bins.LagSums[(column * (Lags + 1)) + lag] - (lag == 0 ? width * bins.SummedBins.Count : 0);
                double turned = _frontEnd.Decimators[k] is null ? double.CosPi(2 * path.Carrier * dt * lag) : 1;
                LagSums[(k * (Lags + 1)) + lag] += scale * turned
                    * (path.HasCarrier ? OfState(converter.FirstColumn) + OfState(converter.FirstColumn + 1)
                        : OfState(converter.Column));
            }
        }
    }
}
