using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Numerics;

namespace OnlineSme.Ingest.Memory;

/// <summary>The numbers that it takes to hold and to solve one setting's equations. The largest setting stands for all.</summary>
internal sealed class EquationSizes
{
    /// <summary>An entry of a map is held in the model, and in the reduced forms for the mean and the covariance.</summary>
    private const int NumbersPerEntry = 8;

    /// <summary>The small objects of a setting.</summary>
    private const int Overhead = 512;

    private readonly Model model;
    private readonly MeanEquations equations;
    private readonly ParameterBox box;

    public EquationSizes(Model model)
    {
        var system = Largest(model);
        this.model = model;
        equations = new MeanEquations(system, model.Record);
        box = new ParameterBox(model.Parameters);
        Numbers = Overhead + (NumbersPerEntry * Entries(system));
        FullStates = system.StateSize;
    }

    /// <summary>The equations themselves.</summary>
    public double Numbers { get; }

    public double FullStates { get; }

    private bool IsSpread => model.Systems.Any(system => system.Spread is not null);

    private double Length => (double)model.Columns.Count * model.Record.Kept;

    public static MonitoredSystem Largest(Model model) => model.Systems.MaxBy(Entries)!;

    /// <summary>The workspace for a mean record of so many bins, with its derivatives.</summary>
    public double MeanRecord(int bins) => MeanRecord(bins, equations.DynamicParameters) + Average(bins);

    /// <summary>The same without the derivatives.</summary>
    public double RoughMeanRecord() => MeanRecord(model.Record.Kept, []) + Average(model.Record.Kept);

    /// <summary>The workspace for the covariance of a record along so many directions.</summary>
    public double Covariance(double directions) =>
        4 * (FullStates + model.Columns.Count) * (AlignedMatrix.Line + directions + (4 * model.Columns.Count))
        + (IsSpread ? RoughMeanRecord() + (2 * Average(model.Record.Kept)) + (directions * (directions + Length)) : 0);

    private static double Entries(MonitoredSystem system) =>
        system.Generator.Concat(system.Columns.SelectMany(column => column.SignalMap)).Sum(term => term.Value.Values.LongLength);

    /// <summary>What an average over the draws of [spread] adds: one draw's record, and the test of the nodes.</summary>
    private double Average(int bins) =>
        IsSpread ? Overhead + ((1.0 + model.Parameters.Count + ResolutionTest.Vectors) * model.Columns.Count * bins) : 0;

    private double MeanRecord(int bins, int[] followed)
    {
        var generator = new GeneratorJet(equations, box.Widths, followed);
        double columns = model.Columns.Count;
        var matrices = equations.System.VariesSmoothly ? 2.0 : 1;
        var sparse = Overhead + (matrices * generator.Values.Length) + ((3 + matrices) * equations.Size * generator.Stride)
            + (generator.Jets * columns * (bins + DensePropagator.MaxBlock));

        // Five square matrices, and a read-out and a state for about every sqrt(bins) bins.
        var row = 5.0 * equations.States + (2 * (1 + columns) * Math.Sqrt(bins)) + (bins / DensePropagator.MaxBlock);
        return sparse + (MayBeDense(generator, bins) ? generator.Jets * row * AlignedMatrix.Pad(equations.Size) : 0);
    }

    /// <summary>Whether the matrix exponential is the cheaper way anywhere in the box.</summary>
    private bool MayBeDense(GeneratorJet generator, int bins) =>
        (long)generator.Jets * equations.States * equations.Size <= Propagator.MaxDenseNumbers && box.Probes().Any(theta =>
        {
            var dt = model.Record.Dt;
            generator.SetParameters(theta);
            return generator.Load(0) && DensePropagator.Cost(generator, dt, bins) < SparsePropagator.RunCost(generator, dt, bins);
        });
}
