using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>
/// Says which points to measure next. It depends only on the statistics, so asking twice gives the same answer.
/// </summary>
/// <remarks>
/// While there is no signal, points are spread evenly. While maxima compete, they are those that tell the rivals apart. Then they
/// follow a <see cref="GreedyDesign"/>. A tenth of the shots stays evenly spread, so that a wrong model or maximum still shows.
/// </remarks>
internal sealed class Suggester(SweepTables tables, SweepState state)
{
    public const double EvenShare = 0.1;

    // A request plans at least this growth of the run, however few shots each point has had so far.
    private const double LeastGrowth = 0.125;

    // As a share of a parameter's bounds.
    private const double VagueError = 0.1;
    private const int MostRivals = 4;

    private readonly PointTable _grid = tables.Grid;
    private readonly SweepMean _mean = new(new(tables.Settings, tables.Grid));
    private readonly SweepValues _values = new(tables.Box.Count), _rival = new(tables.Box.Count);

    /// <summary>Numbers of points in <see cref="SweepTables.Grid"/>, to be measured equally often.</summary>
    /// <param name="method">The fit to go by.</param>
    /// <param name="targets">The quantities whose errors should shrink.</param>
    /// <param name="count">How many.</param>
    public List<int> Next(SweepMethod method, int[] targets, int count)
    {
        SweepFit fit = method.Maximum;
        double[] shots = new double[_grid.Count];
        foreach (int j in fit.Statistics.Active)
        {
            if (_grid.Find(state.Points[j]) is >= 0 and int candidate)
            {
                shots[candidate] = fit.Statistics[j].Shots;
            }
        }

        double total = fit.Statistics.Shots, batch = state.Visits > 0 ? (double)state.Statistics.Shots / state.Visits : 1;
        bool sighted = method.Findings is { IsComplete: true, Model.WeakSignal: null } && fit.Defined
            && _mean.Evaluate(fit.Point.X, _values);
        GreedyDesign? design = !sighted ? null : new(
            _values, total * fit.Point.Information,
            GreedyDesign.Targets(fit.Model, fit.Box, fit.Box.ToTheta(fit.Point.X), targets.Union(Vague(fit))));
        Queue<int> telling = sighted ? Telling(method.Findings.Rivals, fit, count) : [];
        double planned = Math.Max(batch, LeastGrowth * total / count);
        List<int> points = [];
        for (; points.Count < count; total += batch)
        {
            // A request for several never gets only one point.
            int except = points.Count == count - 1 && points.Distinct().Count() == 1 ? points[0] : -1;

            // Shots that were not suggested may leave much to catch up, which takes at most every other point.
            int next = design is null || (points.Count % 2 == 0 && IsTooNarrow(shots, total, batch)) ? -1
                : telling.TryDequeue(out int point) && point != except ? point
                : design.Best(planned, except);
            next = next < 0 ? TensorPrimitives.IndexOfMin<double>(shots) : next;
            points.Add(next);
            shots[next] += batch;
            design?.Add(next, planned);
        }

        return points;
    }

    // The best points depend on these, so they are targets too. A decay time that came out too long would otherwise draw all
    // shots to waits without a signal.
    private IEnumerable<int> Vague(SweepFit fit) =>
        tables.Dynamic.Where(a => fit.Sandwich.VHat[a, a] > VagueError * VagueError * fit.Shots);

    // Whether the shots that are spread evenly have fallen below their share.
    private static bool IsTooNarrow(double[] shots, double total, double batch)
    {
        double cap = Math.Max(batch, 2 * EvenShare * total / shots.Length), even = 0;
        foreach (double each in shots)
        {
            even += Math.Min(each, cap);
        }

        return even < EvenShare * total;
    }

    // For each rival in turn, the candidates at which it differs most from the fit. A mirror image differs nowhere.
    private Queue<int> Telling(IReadOnlyList<Maximum> rivals, SweepFit fit, int count)
    {
        List<(int Rank, int Point)> ranked = [];
        double unseen = fit.Noise.Pooled.Trace / fit.Shots;
        foreach (Maximum _ in rivals.Take(MostRivals).Where(rival => _mean.Evaluate(rival.X, _rival)))
        {
            double[] squares = [.. Enumerable.Range(0, _grid.Count).Select(j => Noise.Of(_rival[j][0] - _values[j][0]).Trace)];
            double least = Math.Max(squares.Max() / 2, unseen);
            ranked.AddRange(Enumerable.Range(0, _grid.Count).Where(j => squares[j] > least).OrderByDescending(j => squares[j])
                .Take(count).Index());
        }

        return new(ranked.OrderBy(each => each.Rank).Select(each => each.Point).Distinct());
    }
}
