using OnlineSme.Contrast;
using OnlineSme.Filtering;
using OnlineSme.Inference;
using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Ingest.Memory;

/// <summary>An estimate, in bytes, of the heap that a model takes. It counts the large arrays only, and errs high.</summary>
/// <remarks>
/// With m numbers in a shot, p parameters and k vectors in the score basis, each setting has k m numbers in the basis, a few
/// times (1 + p) m in each fit, and 4 m + k^2 in its statistics, which a window keeps for each of its blocks.
/// </remarks>
/// <param name="Tables">Kept once for all experiments with this model.</param>
/// <param name="Scratch">Needed besides the tables while they are made.</param>
/// <param name="Run">Kept by each experiment once every setting has shots, with the copies that a checkpoint makes.</param>
internal sealed record MemoryNeed(long Tables, long Scratch, long Run)
{
    /// <summary>A fit holds its point and a trial point, and a review one rival.</summary>
    private const int PointsOfFit = 3;

    /// <summary>The last saved state, the next, and the buffer for that, which doubles when the state has grown.</summary>
    private const int SavedCopies = 4;

    /// <summary>The most at any moment for a first experiment.</summary>
    public long Peak => Tables + Math.Max(Scratch, Run);

    /// <summary>Before the model is prepared, if each setting's basis gets so many vectors.</summary>
    public static MemoryNeed Of(Model model, int basis) =>
        model.HasReadout ? OfReadout(model) : Of(model, [.. model.Settings.Select(_ => basis)]);

    public static MemoryNeed Of(PreparedModel prepared) => prepared.Model.HasReadout
        ? OfReadout(prepared.Model)
        : Of(prepared.Model, [.. prepared.Tables.Bases.Select(basis => basis.Size)]);

    private static MemoryNeed Of(Model model, int[] bases)
    {
        var equations = new EquationSizes(model);
        double settings = bases.Length;
        double parameters = model.Parameters.Count;
        double length = AlignedMatrix.Pad(model.Columns.Count * model.Record.Kept);
        double widest = bases.Max();

        // A basis that is the identity has no vectors. Any other is held twice: as a matrix, and as the bytes for the store.
        var vectors = bases.Sum(size => size == model.Columns.Count * model.Record.Kept ? 0 : size * length);
        var tables = (2 * vectors) + SearchNumbers(model, bases.Max()) + (settings * equations.Numbers);

        var pool = Math.Clamp(BasisBuilder.PoolNumbers, parameters * length, BasisBuilder.PoolPoints * parameters * length);
        var building = pool + ((2 * widest + 1 + parameters) * length) + equations.MeanRecord(model.Record.Kept);
        var searching = settings * equations.RoughMeanRecord();
        var saving = 2 * vectors;
        var scratch = Math.Max(building, Math.Max(searching, saving));

        var run = StatisticsNumbers(model, bases, length) + FitNumbers(model, equations, length, widest)
            + (model.Estimation.Likelihood ? LikelihoodNumbers(model, equations, length) : 0);
        return new MemoryNeed(Bytes(tables), Bytes(scratch), Bytes(run));
    }

    // Nobody knows the points beforehand. This is for as many as may be suggested, with the search's columns at their limit.
    private static MemoryNeed OfReadout(Model model)
    {
        const int UsualPoints = 4096, NumbersOfMoments = 12, NumbersOfPlan = 40;
        var blocks =
            1 + SavedCopies + (model.Estimation.Window > 0 ? (1 + SavedCopies) * (BlockWindow<RecordBlock>.Parts + 4) : 0);
        var values = (model.Estimation.Window > 0 ? 12 : 8) * 3 * (2.0 + model.Parameters.Count);
        var equations = model.Readouts.Sum(readout => readout.System.Generator.Sum(term => 16.0 * term.Value.Values.Length));
        var perPoint = model.Controls.Count + NumbersOfPlan + (blocks * NumbersOfMoments) + values;
        return new MemoryNeed(
            (sizeof(float) * (long)Sweeps.SweepTables.MostNumbers) + Bytes(equations),
            0,
            Bytes((UsualPoints * perPoint) + ((2 + model.Parameters.Count) * equations)));
    }

    private static long Bytes(double numbers) => (long)(sizeof(double) * numbers);

    private static double SearchNumbers(Model model, int detail)
    {
        var dynamic = Enumerable.Range(0, model.Parameters.Count).Count(parameter => model.Systems.Any(system =>
            system.Generator.Concat(system.Columns.SelectMany(column => column.SignalMap)).Select(term => term.Slot)
                .Concat(system.InitialState.Select(term => term.Slot))
                .Concat(system.Columns.Select(column => column.ResponseTime).OfType<int>())
                .Any(slot => system.Coefficients.DependsOn(slot, parameter))));
        var length = model.Columns.Count * SearchTable.Sums(model.Record.Kept, model.Columns.Count, detail);
        var width = 1 + model.Parameters.Count - dynamic;
        var perEntry = ((double)model.Settings.Count * width * (AlignedMatrix.Pad(length) + width)) + model.Parameters.Count;
        try
        {
            return SearchTable.Entries(dynamic, detail, model.Settings.Count, length, width) * perEntry;
        }
        catch (ModelException)
        {
            // The sizes here are guesses, so it is for the preparation to refuse the model.
            return 0;
        }
    }

    private static double StatisticsNumbers(Model model, int[] bases, double length)
    {
        // A window has one block that is filling, and for a moment one that is about to go; and two merged totals.
        var blocks = model.Estimation.Window > 0 ? Math.Min(model.Estimation.Window, BlockWindow<RecordBlock>.Parts) + 2 : 0;
        var live = bases.Sum(size => (4 * length) + ((4.0 + size) * AlignedMatrix.Pad(size)));
        var saved = bases.Sum(size => (2 * length) + ((3.0 + size) * size / 2));

        // The likelihood may keep the run's a second time, without its glitches.
        var runs = model.Estimation.Likelihood ? 2 : 1;
        return ((runs + (blocks > 0 ? blocks + 2 : 0)) * live) + (SavedCopies * (runs + blocks) * saved)
            + ((double)RecentRows.Capacity * AlignedMatrix.Pad(bases.Max()));
    }

    private static double FitNumbers(Model model, EquationSizes equations, double length, double widest)
    {
        var records = (1.0 + model.Parameters.Count) * length;
        var fineBins = Diagnostics.SamplingCheck.Parts * Math.Min(model.Record.Kept, Diagnostics.SamplingCheck.MaxBins);
        var fine = equations.Numbers + equations.MeanRecord(fineBins)
            + ((1.0 + model.Parameters.Count) * model.Columns.Count * fineBins);
        var setting = (PointsOfFit * records) + equations.MeanRecord(model.Record.Kept) + fine
            + equations.Covariance(model.Parameters.Count);

        // The test of the residuals works on one setting at a time.
        var review = (4 * widest * widest) + equations.Covariance(widest) + (4 * length);

        // The suspects take four rows a column and one a parameter, and four records, from copies of the model with a delay and
        // with more levels.
        var suspects = (((4 * model.Columns.Count) + (2 * model.Parameters.Count) + 4) * length) + (4 * records)
            + (model.Settings.Count * 2 * (equations.Numbers + equations.MeanRecord(model.Record.Kept)));
        var fits = 1 + (model.Estimation.Window > 0 ? 1 : 0) + (model.Estimation.Likelihood ? 1 : 0);
        return (fits * ((model.Settings.Count * setting) + suspects)) + review;
    }

    private static double LikelihoodNumbers(Model model, EquationSizes equations, double length)
    {
        const int ShotsInBlock = 8;
        var series = (1.0 + model.Parameters.Count) * equations.FullStates * equations.FullStates
            * HermiteTerms.CountOf(model.Columns.Count, HermiteTerms.LeastOrder + 2);
        var system = model.Systems[0];
        double maps = model.Settings.Count * (system.VariesSmoothly ? model.Record.Kept : 2 + (2 * system.Edges.Length));

        // A mixture has its maps at every node, and two copies of each node's state for the 32 shots of a block.
        double nodes = model.Systems.Any(each => each.Spread is not null) ? Mixture.MostNodes : 0;
        var states = nodes * 2 * 32 * (2.0 + model.Parameters.Count + model.Columns.Count) * equations.FullStates;
        maps *= Math.Max(1, nodes);

        // A coefficient takes two numbers, and the old maps last until the new are made.
        var plans = 4 * Math.Min(maps * series, 2.0 * FilterPlan.MostNumbers);
        var keptShots = (1.0 + SavedCopies) * Likelihood.KeptShots.MostBytes / sizeof(double);
        return (3 * Math.Min(series, FilterPlan.MostNumbers)) + plans + keptShots
            + (model.Settings.Count * (((ShotsInBlock + 4) * length) + equations.Numbers + states));
    }
}
