using System.Collections.Concurrent;
using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Models.Compilation;

namespace OnlineSme.Sweeps;

/// <summary>What all runs of a model with a <c>[readout]</c> share. It is safe to use from many threads.</summary>
/// <remarks>
/// The search table has s at fixed entries all over the box, with a column for each point. Nobody knows the points beforehand, so
/// a column is worked out when a run first needs it.
/// </remarks>
internal sealed class SweepTables
{
    /// <summary>The numbers in the columns that one run's search uses, and in those that are kept for all.</summary>
    public const int MostNumbers = 1 << 23;

    /// <summary>The nanoseconds that one search's columns may take.</summary>
    public const double WorkBudget = 4e9;

    private const int FewestEntries = 256, MostEntries = 1 << 14, EntriesPerPeak = 8, FewestCourses = 8;
    private const int ProbedPoints = 48, Probes = 12;

    private readonly ConcurrentDictionary<double[], float[]> _columns = new(PointTable.Comparer);
    private readonly Lazy<PointTable> _grid;

    /// <param name="model">The model.</param>
    /// <param name="savedBasis">From <see cref="SaveBasis"/>, or null.</param>
    /// <param name="cancellation">Stops the work.</param>
    public SweepTables(Model model, byte[]? savedBasis, CancellationToken cancellation)
    {
        Model = model;
        Box = new(model.Parameters);
        Settings = [.. model.Readouts.Select(readout => new ReadoutModel(readout, Box))];
        Enlarged = ModelVariants.ReadoutsWithMoreLevels(model)?.Select(readout => new ReadoutModel(readout, Box)).ToArray();
        Dynamic = [.. Enumerable.Range(0, Box.Count).Where(a => model.Readouts.Any(readout => readout.ActsOnSignal(a)))];
        Linear = [.. Enumerable.Range(0, Box.Count).Except(Dynamic)];
        _grid = new(() => SweepGrid.Of(model));
        if (savedBasis is not null)
        {
            ContrastTables.NewestFormat.Read(savedBasis, reader =>
            {
                Array.ForEach(Sizes, size => SavedReader.Require(reader.ReadInt32() == size));
                return 0;
            });
        }

        BasisId = SavedFormat.StoredChecksum(savedBasis ?? SaveBasis());
        (Sensitivities, WorkPerCourse) = Probe(cancellation);
        Peaks = Dynamic.Aggregate(1.0, (product, a) => product * Math.Max(1.5, Sensitivities[a]));
        double affordable = Math.Max(FewestEntries / 4, WorkBudget / (FewestCourses * WorkPerCourse));
        int entries = Dynamic.Length == 0 ? 1
            : (int)Math.Min(affordable, Math.Clamp(EntriesPerPeak * Peaks, FewestEntries, MostEntries));
        Entries = [.. Enumerable.Range(0, entries).Select(Entry)];
    }

    public Model Model { get; private set; }

    public ParameterBox Box { get; private set; }

    public ReadoutModel[] Settings { get; }

    /// <summary>Those with a few more levels in every oscillator, if there is one.</summary>
    public ReadoutModel[]? Enlarged { get; }

    /// <summary>The parameters that act on s, and the others, which are gains and offsets.</summary>
    public int[] Dynamic { get; }

    /// <inheritdoc cref="Dynamic"/>
    public int[] Linear { get; }

    /// <summary>For each dynamic parameter, how many times s changes by its own spread across the bounds.</summary>
    public double[] Sensitivities { get; }

    /// <summary>About how many unlike sweeps the box holds.</summary>
    public double Peaks { get; }

    /// <summary>Roughly the nanoseconds that one <see cref="Course"/> takes, without derivatives.</summary>
    public double WorkPerCourse { get; }

    /// <summary>The search table's points in the box, in unit coordinates, with the gains and offsets at their guess.</summary>
    public double[][] Entries { get; }

    /// <summary>The points that may be suggested. It must not be added to.</summary>
    public PointTable Grid => _grid.Value;

    /// <summary>Ties saved statistics to the model's shape.</summary>
    public uint BasisId { get; }

    private int[] Sizes => [Box.Count, Model.Settings.Count, Model.Controls.Count, Model.Columns.Count];

    /// <summary>A result needs no basis, so this holds only the model's sizes.</summary>
    public byte[] SaveBasis() => ContrastTables.NewestFormat.Write(writer => Array.ForEach(Sizes, writer.Write));

    /// <summary>For <see cref="Model.WithPriorValues"/>. No table depends on a prior, so all are shared.</summary>
    public SweepTables WithPriorValues(double[] values)
    {
        var copy = (SweepTables)MemberwiseClone();
        copy.Model = Model.WithPriorValues(values);
        copy.Box = new(copy.Model.Parameters);
        return copy;
    }

    /// <summary>For each of some points, s at every entry; NaN where the model is undefined.</summary>
    public float[][] Columns(IReadOnlyList<double[]> points)
    {
        float[]?[] known = [.. points.Select(point => _columns.GetValueOrDefault(point))];
        var missing = new PointTable();
        points.Where((_, i) => known[i] is null).ToList().ForEach(point => missing.Add(point));
        float[][] made = [.. Enumerable.Range(0, missing.Count).Select(_ => new float[Entries.Length])];
        var mean = new SweepMean(new(Settings, missing), rough: true);
        var values = new SweepValues(Box.Count);
        for (int e = 0; e < Entries.Length && made.Length > 0; e++)
        {
            bool defined = mean.Evaluate(Entries[e], values);
            for (int j = 0; j < made.Length; j++)
            {
                made[j][e] = defined ? (float)values.Signals[j] : float.NaN;
            }
        }

        if ((long)(_columns.Count + made.Length) * Entries.Length > MostNumbers)
        {
            _columns.Clear();
        }

        for (int j = 0; j < made.Length; j++)
        {
            _columns[missing[j]] = made[j];
        }

        return [.. points.Select((point, i) => known[i] ?? made[missing.Find(point)])];
    }

    private double[] Entry(int index)
    {
        double[] x = Box.Guess, guess = Box.Guess;
        if (index > 0)
        {
            Box.Sample(index, x);
            Array.ForEach(Linear, a => x[a] = guess[a]);
        }

        return x;
    }

    private (double[] Sensitivities, double WorkPerCourse) Probe(CancellationToken cancellation)
    {
        const double Step = 1e-6;
        var points = new PointTable();
        Enumerable.Range(0, Math.Min(ProbedPoints, Grid.Count)).ToList().ForEach(j => points.Add(Grid[j]));
        var mean = new SweepMean(new(Settings, points));
        var values = new SweepValues(Box.Count);
        double[]? At(double[] x) => mean.Evaluate(x, values) ? values.Signals.ToArray() : null;
        List<double[]> found = [];
        double work = 0;
        for (int probe = 0; probe < 8 * Probes && found.Count < Probes && work < WorkBudget; probe++)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] x = Entry(probe), rates = new double[Box.Count];
            if (At(x) is { } signal)
            {
                work += mean.Work;
                double centre = signal.Average(), spread = Math.Sqrt(signal.Sum(s => (s - centre) * (s - centre)));
                foreach (int a in Dynamic.Where(_ => spread > 1e-6))
                {
                    double[]? moved = At([.. x.Select((value, b) => b != a ? value : value < 0.5 ? value + Step : value - Step)]);
                    rates[a] = TensorPrimitives.Distance<double>(moved ?? signal, signal) / (Step * spread);
                }

                found.Add(rates);
            }
        }

        // The middle one: a rate's short end is sensitive too, but the entries crowd there anyway.
        return found.Count == 0
            ? throw new ModelException(
                "The mean result is undefined, or takes too much work, nearly everywhere within the bounds. The work grows with "
                + "the dimension and with the fastest rate times the longest time: check the units, and narrow the bounds.")
            : ([.. Box.Widths.Select((_, a) => found.Select(rates => rates[a]).Order().ElementAt(found.Count / 2))],
                work / found.Count / mean.Plan.Courses.Count);
    }
}
