namespace OnlineSme.Detection;

/// <summary>One setting's offsets as a working vector, with their derivatives. For one thread; does not allocate.</summary>
internal sealed class OffsetRecord(FrontEnd frontEnd, int parameters)
{
    private readonly ScalarProgram? _moving = frontEnd.System.MovingOffsets;
    private readonly ScalarEvaluator? _evaluator = frontEnd.System.MovingOffsets?.CreateEvaluator();
    private readonly double[] _values = new double[frontEnd.Converters.Length];
    private readonly double[] _gradients = new double[frontEnd.Converters.Length * parameters];

    // For offsets that depend on time, [row, converter, kept sample] in the delivered units, and the theta that gave them.
    private readonly AlignedMatrix _samples =
        new(frontEnd.System.MovingOffsets is null ? 0 : (1 + parameters) * frontEnd.Converters.Length, frontEnd.Record.Kept);

    private readonly double[] _theta = [.. Enumerable.Repeat(double.NaN, frontEnd.System.PointLength)];

    /// <summary>
    /// The offset of every delivered sample, [converter, sample], and then its derivative by each parameter. Null where it is
    /// undefined.
    /// </summary>
    public static double[][]? Delivered(MonitoredSystem system, RecordFormat record, double[] theta)
    {
        ScalarProgram program = system.MovingOffsets ?? system.Coefficients;
        ScalarEvaluator evaluator = program.CreateEvaluator();
        double[] values = new double[program.Slots], gradients = new double[program.Slots * program.Parameters];
        double[][] parts =
            [.. Enumerable.Range(0, 1 + program.Parameters).Select(_ => new double[system.Converters.Length * record.Samples])];
        for (int j = 0; j < record.Samples; j++)
        {
            if (j == 0 || system.MovingOffsets is not null)
            {
                evaluator.Evaluate(theta, Time(record, j), values, gradients);
            }

            for (int k = 0; k < system.Converters.Length; k++)
            {
                int slot = system.MovingOffsets is null ? system.Columns[system.Converters[k].Column].Offset : k;
                for (int part = 0; part < parts.Length; part++)
                {
                    parts[part][(k * record.Samples) + j] =
                        part == 0 ? values[slot] : gradients[(slot * program.Parameters) + part - 1];
                }
            }
        }

        return parts[0].All(double.IsFinite) ? parts : null;
    }

    /// <summary>Whether a parameter moves a converter's offset.</summary>
    public static bool DependsOn(MonitoredSystem system, int converter, int parameter) =>
        system.MovingOffsets?.DependsOn(converter, parameter)
        ?? system.Coefficients.DependsOn(system.Columns[system.Converters[converter].Column].Offset, parameter);

    /// <summary>Must come before <see cref="Fill"/>. False where the offsets are undefined.</summary>
    public bool MoveTo(ReadOnlySpan<double> theta)
    {
        if (_evaluator is null || IsCurrent(theta))
        {
            return true;
        }

        Array.Fill(_theta, double.NaN);
        RecordFormat record = frontEnd.Record;
        for (int j = 0; j < record.Kept; j++)
        {
            if (!_evaluator.Evaluate(theta, Time(record, record.DropFirst + j), _values, _gradients))
            {
                return false;
            }

            for (int k = 0; k < _values.Length; k++)
            {
                _samples[k, j] = _values[k];
                for (int a = 0; a < parameters; a++)
                {
                    _samples[((1 + a) * _values.Length) + k, j] = _gradients[(k * parameters) + a];
                }
            }
        }

        Array.Clear(_theta);
        theta.CopyTo(_theta);
        return true;
    }

    /// <summary>
    /// Fills x with the offsets for row 0, or with a multiple of their derivative by parameter a for row 1 + a.
    /// </summary>
    /// <param name="row">The row.</param>
    /// <param name="slots">The model's coefficients, or that multiple of their derivative.</param>
    /// <param name="multiple">The multiple; 1 for row 0.</param>
    /// <param name="x">The working vector.</param>
    public void Fill(int row, ReadOnlySpan<double> slots, double multiple, Span<double> x)
    {
        for (int k = 0; k < _values.Length; k++)
        {
            Span<double> column = frontEnd.Column(x, k);
            if (_moving is null)
            {
                frontEnd.FillConstant(k, frontEnd.DetectorOf(k, slots).Offset, column);
            }
            else
            {
                frontEnd.Reduce(k, _samples.Row((row * _values.Length) + k), column, multiple / frontEnd.Units[k]);
            }
        }
    }

    // An offset is taken at the middle of its bin, on the record's own clock.
    private static double Time(RecordFormat record, int sample) => record.Start + ((sample + 0.5) * record.Dt);

    private bool IsCurrent(ReadOnlySpan<double> theta)
    {
        for (int a = 0; a < parameters; a++)
        {
            for (int k = 0; k < _values.Length && theta[a] != _theta[a]; k++)
            {
                if (double.IsNaN(_theta[a]) || _moving!.DependsOn(k, a))
                {
                    return false;
                }
            }
        }

        // Then come a shot's draws, if any.
        for (int draw = 0; _moving!.DrawPlace(draw) < _theta.Length; draw++)
        {
            Range place = _moving.DrawPlace(draw).._moving.DrawPlace(draw + 1);
            bool same = theta.Length > parameters && theta[place].SequenceEqual(_theta.AsSpan(place));
            for (int k = 0; k < _values.Length && !same; k++)
            {
                if (_moving.DependsOnDraw(k, draw))
                {
                    return false;
                }
            }
        }

        return true;
    }
}
