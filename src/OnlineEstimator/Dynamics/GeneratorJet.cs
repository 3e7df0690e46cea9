namespace OnlineSme.Dynamics;

/// <summary>
/// The matrix A of <see cref="MeanEquations"/> at one theta and time. Every number is a jet: its value, then its derivative
/// along each followed parameter, per width of that parameter's bounds.
/// </summary>
internal sealed class GeneratorJet
{
    private readonly ScalarEvaluator _evaluator;
    private readonly double[] _theta;
    private readonly double[] _widths;
    private readonly double[] _slots;
    private readonly double[] _gradients;
    private readonly double[] _slopes;
    private readonly double[] _coefficients;

    // d t / d theta_a at a fixed time of the record's clock.
    private readonly double[] _timeSlopes;

    public GeneratorJet(MeanEquations equations, double[] widths, int[] followed)
    {
        Equations = equations;
        Followed = followed;
        _widths = widths;
        ScalarProgram program = equations.System.Coefficients;
        _evaluator = program.CreateEvaluator();
        _theta = new double[equations.System.PointLength];
        _timeSlopes = new double[widths.Length];
        _slots = new double[program.Slots];
        _slopes = new double[program.Slots];
        _gradients = new double[program.Slots * widths.Length];
        Stride = (Jets + Vector<double>.Count - 1) & -Vector<double>.Count;
        _coefficients = NewCoefficients();
        Values = new double[equations.Pattern.Values.Length * Stride];
    }

    public MeanEquations Equations { get; }

    public int[] Followed { get; }

    /// <summary>The numbers in a jet.</summary>
    public int Jets => 1 + Followed.Length;

    /// <summary>The same, padded to whole SIMD vectors.</summary>
    public int Stride { get; }

    /// <summary>A's entries as [place in the pattern, jet].</summary>
    public double[] Values { get; }

    /// <summary>In the same layout, how much they grow over a step. See <see cref="LoadRamp"/>.</summary>
    public double[] Rises => field ??= new double[Values.Length];

    /// <summary>A bound on the fastest rate in A.</summary>
    public double Norm { get; private set; }

    public ReadOnlySpan<double> Theta => _theta;

    /// <summary>Whether derivatives are at a fixed time of a delayed record's clock, and not of the system's own.</summary>
    public bool OnRecordClock { get; set; }

    public double[] NewCoefficients() => new double[Equations.Terms.Length * Stride];

    public void SetParameters(ReadOnlySpan<double> theta) => theta.CopyTo(_theta);

    /// <summary>The model's coefficients at the last time sampled.</summary>
    public ReadOnlySpan<double> Slots => _slots;

    /// <summary>Their derivatives, per width of a parameter's bounds. Valid until the next call.</summary>
    public ReadOnlySpan<double> Slopes(int parameter)
    {
        for (int slot = 0; slot < _slopes.Length; slot++)
        {
            _slopes[slot] = Slope(slot, parameter);
        }

        return _slopes;
    }

    /// <summary>Takes this slot, as last sampled, for the delay between the two clocks, and returns it.</summary>
    public double UseDelay(int slot)
    {
        TensorPrimitives.Negate(_gradients.AsSpan(slot * _widths.Length, _widths.Length), _timeSlopes);
        return _slots[slot];
    }

    /// <summary>That delay's derivative in a jet from 1 on.</summary>
    public double DelaySlope(int jet) => -_timeSlopes[Followed[jet - 1]] * _widths[Followed[jet - 1]];

    /// <summary>Fills the terms' coefficients as [term, jet]. False where the model is undefined.</summary>
    public bool Sample(double time, Span<double> coefficients)
    {
        if (!_evaluator.Evaluate(_theta, time, _slots, _gradients, OnRecordClock ? _timeSlopes : default))
        {
            return false;
        }

        EquationTerm[] terms = Equations.Terms;
        for (int t = 0; t < terms.Length; t++)
        {
            Span<double> jet = coefficients.Slice(t * Stride, Jets);
            int? slot = terms[t].Slot, divisor = terms[t].Divisor;
            double inverse = divisor is null ? 1 : 1 / _slots[divisor.Value];
            if (!(inverse > 0 && double.IsFinite(inverse)))
            {
                return false;
            }

            jet[0] = (slot is null ? 1 : _slots[slot.Value]) * inverse;
            for (int j = 1; j < jet.Length; j++)
            {
                double above = slot is null ? 0 : Slope(slot.Value, Followed[j - 1]);
                double below = divisor is null ? 0 : Slope(divisor.Value, Followed[j - 1]);
                jet[j] = (above - (jet[0] * below)) * inverse;
            }
        }

        return true;
    }

    /// <summary>Makes this the matrix at the given time. False where the model is undefined.</summary>
    public bool Load(double time)
    {
        if (!Sample(time, _coefficients))
        {
            return false;
        }

        Load(_coefficients);
        return true;
    }

    /// <summary>Makes this the matrix with the given coefficients.</summary>
    public void Load(ReadOnlySpan<double> coefficients)
    {
        Assemble(coefficients, Values);

        // Entries that feed a filter or an integral are in other units, and being triangular they set no rate.
        int[] starts = Equations.Pattern.RowStarts, columns = Equations.Pattern.Columns;
        Norm = 0;
        for (int row = 0; row < Equations.States; row++)
        {
            double sum = 0;
            for (int e = starts[row]; e < starts[row + 1]; e++)
            {
                sum += row < Equations.Elements || columns[e] == row ? Math.Abs(Values[e * Stride]) : 0;
            }

            Norm = Math.Max(Norm, sum);
        }
    }

    /// <summary>Makes this the matrix at a step's start, from which it changes at a steady rate. Leaves the norm.</summary>
    public void LoadRamp(ReadOnlySpan<double> start, ReadOnlySpan<double> rise)
    {
        Assemble(start, Values);
        Assemble(rise, Rises);
    }

    /// <summary>Fills x(0) as [jet, element], from the last time sampled.</summary>
    public void InitialState(JetMatrix state)
    {
        state.Data.Clear();
        for (int j = 0; j < Jets; j++)
        {
            Equations.Reduced.AddInitialState(j == 0 ? Slots : Slopes(Followed[j - 1]), state.Row(j, 0));
        }
    }

    private void Assemble(ReadOnlySpan<double> coefficients, double[] matrix)
    {
        Array.Clear(matrix);
        EquationTerm[] terms = Equations.Terms;
        for (int t = 0; t < terms.Length; t++)
        {
            int[] places = terms[t].Places;
            double[] entries = terms[t].Values;
            for (int lane = 0; lane < Stride; lane += Vector<double>.Count)
            {
                var jet = new Vector<double>(coefficients[((t * Stride) + lane)..]);
                for (int e = 0; e < places.Length && jet != Vector<double>.Zero; e++)
                {
                    int at = (places[e] * Stride) + lane;
                    (new Vector<double>(matrix, at) + (entries[e] * jet)).CopyTo(matrix, at);
                }
            }
        }
    }

    private double Slope(int slot, int parameter) => _gradients[(slot * _widths.Length) + parameter] * _widths[parameter];
}
