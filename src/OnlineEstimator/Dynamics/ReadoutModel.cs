namespace OnlineSme.Dynamics;

/// <summary>What is worked out once about one setting's <see cref="Models.Readout"/>. Immutable and shared.</summary>
internal sealed class ReadoutModel
{
    private const int ScannedBins = 128, ScannedProbes = 4;

    private readonly bool[] _onState, _onDetector;

    public ReadoutModel(Readout readout, ParameterBox box)
    {
        Readout = readout;
        Box = box;

        // The signals are pure numbers, so this bin gives them the rate 1 / End.
        Equations = new(readout.System, new(readout.End * readout.End, 1));
        TimeIsFitted = Enumerable.Range(0, box.Count).Any(a => readout.Detector.DependsOn(Readout.Time, a));
        var controls = Enumerable.Range(box.Count, readout.Detector.Controls);
        _onState = [.. controls.Select(readout.ActsOnState)];
        _onDetector = [.. controls.Select(c =>
            Enumerable.Range(0, readout.Noise).Skip(TimeIsFitted ? 0 : 1).Any(slot => readout.Detector.DependsOn(slot, c)))];
    }

    public Readout Readout { get; }

    public ParameterBox Box { get; }

    public MeanEquations Equations { get; }

    public bool TimeIsFitted { get; }

    /// <summary>The same for all points whose state follows one course.</summary>
    public double[] CourseKey(double[] point) => Masked(point, _onState);

    /// <summary>The same for all points with one operator, gain and offset, and with one time if that is fitted.</summary>
    public double[] DetectorKey(double[] point) => Masked(point, _onDetector);

    /// <summary>The times t &gt; 0 at which the generator switches under these controls, ascending.</summary>
    public double[] Edges(ReadOnlySpan<double> controls)
    {
        ScalarProgram program = Readout.System.Coefficients;
        if (program.BoxEdges().All(edge => edge.Register == 0))
        {
            return Readout.System.Edges;
        }

        ScalarEvaluator evaluator = program.CreateEvaluator();
        evaluator.Evaluate([.. Box.ToTheta(Box.Guess), .. controls], 0, new double[program.Slots]);
        return [.. program.BoxEdges().Select(evaluator.ValueOf).Where(edge => edge > 0).Union(Readout.System.Edges).Order()];
    }

    /// <inheritdoc cref="DriveScan.FeatureTime"/>
    public double FeatureTime(double[] controls, double[] edges) => DriveScan.FeatureTime(
        Readout.System with { Edges = edges },
        new(Readout.End / ScannedBins, ScannedBins - 1),
        Box.Probes().Take(ScannedProbes).Select(theta => (double[])[.. theta, .. controls]));

    private static double[] Masked(double[] point, bool[] kept) =>
        [.. point.Select((value, i) => i == 0 || kept[i - 1] ? value : 0)];
}
