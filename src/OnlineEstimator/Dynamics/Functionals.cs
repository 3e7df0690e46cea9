namespace OnlineSme.Dynamics;

/// <summary>
/// Linear functionals z of a record, each known by E[z rho] and by its covariances with the others. Scaling or
/// adding functionals keeps both in step. The first is the constant 1, and so holds rho itself.
/// </summary>
/// <param name="state">E[z rho] as [element, functional], which the caller integrates. More rows may follow the elements.</param>
/// <param name="elements">How many elements rho has.</param>
/// <param name="width">How many functionals there are: a whole number of SIMD vectors.</param>
internal sealed class Functionals(double[] state, int elements, int width)
{
    private readonly double[] _moments = new double[width * width];

    /// <summary>Each functional's weight in the next <see cref="Spread"/>, which clears them.</summary>
    public double[] Weights { get; } = new double[width];

    public bool AreFinite => double.IsFinite(TensorPrimitives.Sum<double>(_moments));

    /// <summary>Cov(z_a, z_b).</summary>
    public ref double Moment(int a, int b) => ref _moments[(a * width) + b];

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

    /// <summary>Every functional gains its weight times the source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Spread(int source)
    {
        for (int row = 0; row < elements * width; row += width)
        {
            AddRow(state, row, state[row + source], Weights, 0);
        }

        for (int row = 0; row < _moments.Length; row += width)
        {
            AddRow(_moments, row, _moments[row + source], Weights, 0);
        }

        for (int other = 0; other < width; other++)
        {
            AddRow(_moments, other * width, Weights[other], _moments, source * width);
        }

        Array.Clear(Weights);
    }

    /// <summary>z_target *= factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Scale(int target, double factor)
    {
        for (int other = 1; other < width; other++)
        {
            Moment(other, target) = Moment(target, other) *= factor;
        }

        Moment(target, target) *= factor;
        for (int row = 0; row < elements * width; row += width)
        {
            state[row + target] *= factor;
        }
    }

    /// <summary>Adds a multiple of one row to another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddRow(double[] target, int to, double factor, double[] source, int from)
    {
        if (factor != 0)
        {
            Lanes.AddScaled(source.AsSpan(from, width), factor, target.AsSpan(to));
        }
    }
}
