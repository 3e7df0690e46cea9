using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace OnlineSme.Dynamics;

/// <summary>
/// Linear functionals z of a record, one to a lane, each known by E[z rho] and by its covariances with the others. Scaling or
/// adding functionals keeps both in step. Lane 0 is the constant 1, and so holds rho itself.
/// </summary>
/// <param name="state">E[z rho] as [element, lane], which the caller integrates. More rows may follow the elements.</param>
/// <param name="elements">How many elements rho has.</param>
/// <param name="lanes">How many lanes there are: a whole number of SIMD vectors.</param>
internal sealed class Functionals(double[] state, int elements, int lanes)
{
    private readonly double[] _moments = new double[lanes * lanes];

    /// <summary>Each lane's weight in the next <see cref="Spread"/>, which clears them.</summary>
    public double[] Weights { get; } = new double[lanes];

    public bool AreFinite => double.IsFinite(TensorPrimitives.Sum<double>(_moments));

    /// <summary>Cov(z_a, z_b).</summary>
    public ref double Moment(int a, int b) => ref _moments[(a * lanes) + b];

    public void Clear()
    {
        Array.Clear(state);
        Array.Clear(_moments);
    }

    /// <summary>z_target += factor z_source.</summary>
    public void Add(int target, int source, double factor)
    {
        Weights[target] = factor;
        Spread(source);
    }

    /// <summary>Every lane's functional gains its weight times the source lane's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(int source)
    {
        for (int row = 0; row < elements * lanes; row += lanes)
        {
            AddRow(state, row, state[row + source], Weights, 0);
        }

        for (int row = 0; row < _moments.Length; row += lanes)
        {
            AddRow(_moments, row, _moments[row + source], Weights, 0);
        }

        for (int lane = 0; lane < lanes; lane++)
        {
            AddRow(_moments, lane * lanes, Weights[lane], _moments, source * lanes);
        }

        Array.Clear(Weights);
    }

    /// <summary>z_target *= factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Scale(int target, double factor)
    {
        for (int lane = 1; lane < lanes; lane++)
        {
            Moment(lane, target) = Moment(target, lane) *= factor;
        }

        Moment(target, target) *= factor;
        for (int row = 0; row < elements * lanes; row += lanes)
        {
            state[row + target] *= factor;
        }
    }

    /// <summary>Adds a multiple of one row of lanes to another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddRow(double[] target, int to, double factor, double[] source, int from)
    {
        for (int lane = 0; lane < lanes && factor != 0; lane += Vector<double>.Count)
        {
            Vector<double> sum = new Vector<double>(target, to + lane) + (factor * new Vector<double>(source, from + lane));
            sum.CopyTo(target, to + lane);
        }
    }
}
