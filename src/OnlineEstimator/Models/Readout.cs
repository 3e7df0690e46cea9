namespace OnlineSme.Models;

/// <summary>One setting's <c>[readout]</c>: a projective measurement of O at the time T, which gives one result a shot.</summary>
/// <remarks>
/// <code>
/// result = gain * eigenvalue + offset + noise,   so that   mu = gain * s + offset,   s = Tr[O rho(T)] = sum_k f_k s_k
/// </code>
/// O is a sum of constant operators O_k with real coefficients f_k. Both programs take theta followed by the controls.
/// </remarks>
/// <param name="System">The master equation, in which nothing is monitored. Its column k has the signal s_k.</param>
/// <param name="Detector">The slots that are named here, and then each f_k.</param>
/// <param name="End">The latest T anywhere within the bounds, or 1 if that is 0.</param>
internal sealed record Readout(MonitoredSystem System, ScalarProgram Detector, double End)
{
    /// <summary>A gain and an offset take two slots each: the real part, and the imaginary one.</summary>
    public const int Time = 0, Gain = 1, Offset = 3, FirstTerm = 5;

    public int Terms => System.Columns.Length;

    /// <summary>The slot of the noise's standard deviation in each column.</summary>
    public int Noise => FirstTerm + Terms;

    /// <summary>Whether a parameter, or a control numbered after them, acts on s.</summary>
    public bool ActsOnSignal(int index) => ActsOnState(index) || Detector.DependsOn(Time, index)
        || Enumerable.Range(FirstTerm, Terms).Any(slot => Detector.DependsOn(slot, index));

    /// <summary>The same for rho at a given time.</summary>
    public bool ActsOnState(int index) =>
        Enumerable.Range(0, System.Coefficients.SmoothSlots).Any(slot => System.Coefficients.DependsOn(slot, index));

    /// <summary>The same for <see cref="Gain"/> or <see cref="Offset"/>.</summary>
    public bool ActsOn(int pair, int index) => Detector.DependsOn(pair, index) || Detector.DependsOn(pair + 1, index);
}
