using OnlineSme.Dynamics;

namespace OnlineSme.Sweeps;

/// <summary>Picks the starts of a search from the table of <see cref="SweepTables"/>. For one thread.</summary>
/// <remarks>Gains and offsets are fitted at each entry by linear least squares, from their slopes at the guess.</remarks>
internal sealed class SweepScan(SweepTables tables, SweepPlan plan)
{
    // Entries nearer than this, in units of the sensitivities, lie on one peak.
    private const double SamePeak = 2;

    private readonly int[] _linear = tables.Linear;
    private readonly int _entries = tables.Entries.Length, _width = 1 + tables.Linear.Length;
    private readonly DetectorValues _detectors = new(plan);
    private readonly double[] _guess = tables.Box.Guess;

    /// <summary>Up to <paramref name="count"/> well-separated peaks, the highest first, in unit coordinates.</summary>
    public List<double[]> Peaks(SweepStatistics statistics, int count)
    {
        plan.Update();
        bool[] affine = AffineParameters();
        if (!_detectors.Evaluate(tables.Box.Inside(tables.Box.ToTheta(_guess)), withSlopes: true))
        {
            return [.. tables.Entries.Skip(1).Take(count)];
        }

        double[] sums = NormalEquations(statistics);
        var system = new SmallMatrix(_linear.Length);
        double[] steps = new double[_entries * _linear.Length], costs = new double[_entries];
        for (int e = 0; e < _entries; e++)
        {
            costs[e] = Solve(sums, e, affine, system, steps.AsSpan(e * _linear.Length, _linear.Length));
        }

        List<int> peaks = [];
        foreach (int e in Enumerable.Range(0, _entries).Where(e => double.IsFinite(costs[e])).OrderBy(e => costs[e])
            .Take(64 * count).TakeWhile(_ => peaks.Count < count))
        {
            // The first few are tried regardless, since two close maxima can share one peak of a coarse table.
            if (peaks.Count < count / 4 || peaks.TrueForAll(other => Distance(e, other) > SamePeak))
            {
                peaks.Add(e);
            }
        }

        return peaks.ConvertAll(e =>
        {
            double[] x = [.. tables.Entries[e]];
            foreach (var (i, a) in _linear.Index())
            {
                x[a] = tables.Box.Confine(a, x[a] + steps[(e * _linear.Length) + i]);
            }

            return x;
        });
    }

    private double Distance(int first, int second) => Math.Sqrt(tables.Dynamic.Sum(a =>
        Math.Pow(tables.Sensitivities[a] * tables.Box.Difference(a, tables.Entries[first][a], tables.Entries[second][a]), 2)));

    // Those whose slopes are the same elsewhere. For the others, such as a gain's phase, a step beyond a bound means nothing.
    private bool[] AffineParameters()
    {
        Complex[][]? Slopes(double share) =>
            !_detectors.Evaluate(tables.Box.ToTheta([.. _guess.Select((x, a) => _linear.Contains(a) ? share : x)]), true) ? null
            : [.. _linear.Select(a => new[] { Readout.Gain, Readout.Offset }
                .Select(pair => _detectors.PairSlope(plan.Detectors.Count - 1, pair, a)).ToArray())];
        Complex[][]? one = Slopes(0.31), other = Slopes(0.77);
        return [.. _linear.Select((_, i) => one is not null && other is not null && one[i].SequenceEqual(other[i]))];
    }

    // All points if the table has room and time for them. Otherwise a sample that does not depend on their order. It favours
    // those with more shots, and those that stand out, such as the few on a narrow line.
    private List<int> Chosen(SweepStatistics statistics)
    {
        Complex centre = statistics.All.Mean;
        double spread = (statistics.All.Scatter.Trace / statistics.Shots) + 1e-300;
        double Weight(int j) => statistics[j].Shots * (1 + (Noise.Of(statistics[j].Mean - centre).Trace / spread));
        static double Rank(double[] key, double weight) => (PointComparer.Hash(key) + 1.0) / weight;
        int courses = (int)Math.Clamp(SweepTables.WorkBudget / (_entries * tables.WorkPerCourse), 1, int.MaxValue);
        return [.. plan.Courses.Select(course => (Course: course, Weight: course.Stops.Sum(stop => Weight(stop.Point))))
            .Where(each => each.Weight > 0)
            .OrderBy(
                each => Rank(plan.Settings[each.Course.Setting].CourseKey(plan.Points[each.Course.Stops[0].Point]), each.Weight))
            .Take(courses).SelectMany(each => each.Course.Stops).Select(stop => stop.Point).Where(j => statistics[j].Rows > 0)
            .OrderBy(j => Rank(plan.Points[j], Weight(j))).Take(SweepTables.MostNumbers / _entries)];
    }

    // With f_0 = mu at the guess and f_r its slopes: [r, s, entry] is the sum of share f_r . f_s, and [r, width, entry] that of
    // share f_r . y. Results are counted from their overall mean, and single precision then serves.
    private double[] NormalEquations(SweepStatistics statistics)
    {
        List<int> chosen = Chosen(statistics);
        float[][] columns = tables.Columns(chosen.ConvertAll(j => plan.Points[j]));
        Complex centre = statistics.All.Mean;
        double scale = Math.Sqrt(statistics.All.Scatter.Trace / statistics.Shots) is > 0 and var spread ? spread : 1;
        var sums = new double[_width * (_width + 1) * _entries];
        float[] square = new float[_entries], parts = new float[4 * _entries];
        foreach (var alike in Enumerable.Range(0, chosen.Count).GroupBy(i => plan.DetectorOf[chosen[i]]))
        {
            Array.Clear(parts);
            (double Weight, Complex Result) total = default;
            foreach (int i in alike)
            {
                double share = statistics.Share(chosen[i]);
                Complex y = share * (statistics[chosen[i]].Mean - centre);
                total = (total.Weight + share, total.Result + y);
                TensorPrimitives.Multiply<float>(columns[i], columns[i], square);
                Accumulate(columns[i], share, parts, 0);
                Accumulate(square, share, parts, 1);
                Accumulate(columns[i], y.Real / scale, parts, 2);
                Accumulate(columns[i], y.Imaginary / scale, parts, 3);
            }

            AddDetector(alike.Key, parts, total, (centre, scale), sums);
        }

        return sums;
    }

    private void Accumulate(float[] values, double weight, float[] parts, int part)
    {
        Span<float> sum = parts.AsSpan(part * _entries, _entries);
        TensorPrimitives.MultiplyAdd(weight == 0 ? [] : values, (float)weight, weight == 0 ? [] : sum, sum);
    }

    private void AddDetector(
        int d, float[] parts, (double Weight, Complex Result) total, (Complex Centre, double Scale) units, double[] sums)
    {
        Complex Of(int pair, int r) => r > 0 ? _detectors.PairSlope(d, pair, _linear[r - 1])
            : _detectors.Pair(d, pair) - (pair == Readout.Offset ? units.Centre : 0);
        for (int r = 0; r < _width; r++)
        {
            Complex gain = Of(Readout.Gain, r), offset = Of(Readout.Offset, r), scaled = units.Scale * gain;
            for (int s = r; s <= _width; s++)
            {
                var (first, one, other, constant) = s == _width
                    ? (2, scaled.Real, scaled.Imaginary, Noise.Dot(offset, total.Result))
                    : (0, Noise.Dot(gain, Of(Readout.Offset, s)) + Noise.Dot(offset, Of(Readout.Gain, s)),
                        Noise.Dot(gain, Of(Readout.Gain, s)), total.Weight * Noise.Dot(offset, Of(Readout.Offset, s)));
                Span<double> sum = sums.AsSpan(((r * (_width + 1)) + s) * _entries, _entries);
                for (int e = 0; e < sum.Length; e++)
                {
                    sum[e] += (one * parts[(first * _entries) + e]) + (other * parts[((first + 1) * _entries) + e]) + constant;
                }
            }
        }
    }

    // The least squares at one entry, up to a constant. A step that passes a bound is held there, and the rest solved again.
    private double Solve(double[] sums, int e, bool[] affine, SmallMatrix system, Span<double> step)
    {
        double At(int r, int s) => sums[(((Math.Min(r, s) * (_width + 1)) + Math.Max(r, s)) * _entries) + e];
        int count = _linear.Length;
        Span<bool> held = stackalloc bool[count];
        for (int again = 0; again >= 0 && count > 0;)
        {
            for (int i = 0; i < count; i++)
            {
                double pull = At(1 + i, _width) - At(0, 1 + i);
                for (int k = 0; k < count; k++)
                {
                    pull -= held[k] ? At(1 + i, 1 + k) * step[k] : 0;
                    system[i, k] = held[i] || held[k] ? 0 : At(1 + i, 1 + k);
                }

                system[i, i] = held[i] || !(system[i, i] > 0) ? 1 : system[i, i] * (1 + 1e-6);
                step[i] = held[i] ? step[i] : pull;
            }

            if (!system.Solve(step))
            {
                return double.NaN;
            }

            again = -1;
            for (int i = 0; i < count && again < 0; i++)
            {
                double x = _guess[_linear[i]] + step[i];
                if (affine[i] && !held[i] && x is < 0 or > 1)
                {
                    step[i] = Math.Clamp(x, 0, 1) - _guess[_linear[i]];
                    held[again = i] = true;
                }
            }
        }

        double cost = 0;
        for (int r = 0; r < _width; r++)
        {
            double inner = -2 * At(r, _width);
            for (int s = 0; s < _width; s++)
            {
                inner += At(r, s) * (s == 0 ? 1 : step[s - 1]);
            }

            cost += inner * (r == 0 ? 1 : step[r - 1]);
        }

        return cost;
    }
}
