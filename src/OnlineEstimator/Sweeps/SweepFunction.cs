using OnlineSme.Dynamics;
using OnlineSme.Inference;

namespace OnlineSme.Sweeps;

/// <summary>A point of the box, with the model's results there.</summary>
internal sealed class SweepTrial(int parameters) : BoxPoint(parameters)
{
    public SweepValues Values { get; } = new(parameters);

    /// <summary>How many of the run's points <see cref="Values"/> holds for this X.</summary>
    public int Evaluated { get; set; }

    public override bool IsEvaluated => Evaluated > 0;

    public override void MoveTo(ReadOnlySpan<double> x)
    {
        base.MoveTo(x);
        Evaluated = 0;
    }
}

/// <summary>The contrast of a sweep. For one thread; allocates only when there are new points.</summary>
/// <remarks>
/// In the delivered units, with each point j weighted by its share of the shots:
/// Phi = -sum_j share_j |mean_j - mu_j|^2 / 2, score = sum_j share_j G_j (mean_j - mu_j), and I-hat = sum_j share_j G_j G_j^T.
/// </remarks>
internal sealed class SweepFunction(SweepTables tables, SweepPlan plan, Priors? priors) : IObjective<SweepTrial, SweepStatistics>
{
    private readonly SweepScan _scan = new(tables, plan);

    public SweepMean Mean { get; } = new(plan);

    public ParameterBox Box => tables.Box;

    public Priors? Priors => priors;

    public IEnumerable<int> DynamicParameters => tables.Dynamic;

    public double WorkPerPoint => (tables.WorkPerCourse * Math.Max(1, plan.Courses.Count)) + (100.0 * plan.Points.Count);

    public int Length => plan.Points.Count * tables.Model.Columns.Count;

    public SweepTrial NewPoint() => new(Box.Count);

    /// <summary>The results' whole variance, signal included, which bounds the noise's.</summary>
    public double Variance(SweepStatistics data) => data.All.Scatter.Trace / data.Rows / data.Shots;

    public List<double[]> Peaks(SweepStatistics data, int count) => _scan.Peaks(data, count);

    public bool Measure(SweepTrial point, SweepStatistics data)
    {
        if (point.Evaluated != plan.Points.Count)
        {
            point.Evaluated = Mean.Evaluate(point.X, point.Values) ? plan.Points.Count : 0;
            if (!point.IsEvaluated)
            {
                return false;
            }
        }

        double cost = 0, energy = 0;
        Array.Clear(point.Score);
        point.Information.Clear();
        foreach (int j in data.Active)
        {
            double share = data.Share(j);
            Span<Complex> jet = point.Values[j];
            Complex residual = data[j].Mean - jet[0];
            cost += share * Noise.Dot(residual, residual) / 2;
            energy += share * Noise.Dot(jet[0], jet[0]);
            SweepNoise.AddScore(point.Score, jet[1..], residual.Times(share));
            SweepNoise.AddOuter(point.Information.Values, share, jet[1..], SweepNoise.Unit);
        }

        point.Cost = cost + ((priors?.Penalty(point.X) ?? 0) / data.Shots);
        point.Negligible = 1e-24 * energy;
        priors?.AddTo(point, point.X, data.Shots);
        return true;
    }
}
