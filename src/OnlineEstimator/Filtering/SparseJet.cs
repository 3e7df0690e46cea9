namespace OnlineSme.Filtering;

/// <summary>A sparse matrix, and then its derivative by each parameter. Immutable.</summary>
internal sealed class SparseJet(SparseMatrix[] parts)
{
    // A sum that is this small beside its terms has cancelled, as most of a commutator does.
    private const double Cancelled = 1e-12;

    public SparseMatrix[] Parts => parts;

    /// <summary>Constant matrices times their coefficients, which are [part][slot].</summary>
    public static SparseJet Of(int size, Term<SparseMatrix>[] terms, double[][] jet, double scale) => new(Array.ConvertAll(
        jet, slots => Combine(size, [.. terms.Select(term => (scale * slots[term.Slot], term.Value, (SparseMatrix?)null))])));

    /// <summary>The sum of scaled matrices and products, with the product rule.</summary>
    public static SparseJet Sum(params (double Scale, SparseJet Left, SparseJet? Right)[] terms)
    {
        SparseMatrix[] first = terms[0].Left.Parts;
        SparseMatrix Part(int part) => Combine(first[0].Size, [
            .. terms.Select(term => (term.Scale, term.Left.Parts[part], term.Right?.Parts[0])),
            .. terms.Where(term => part > 0 && term.Right is not null)
                .Select(term => (term.Scale, term.Left.Parts[0], (SparseMatrix?)term.Right!.Parts[part])),
        ]);
        return new([.. first.Select((_, part) => Part(part))]);
    }

    public static SparseJet Commutator(SparseJet a, SparseJet b) => Sum((1, a, b), (-1, b, a));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static SparseMatrix Combine(int size, (double Scale, SparseMatrix Left, SparseMatrix? Right)[] terms)
    {
        terms = Array.FindAll(terms, term => term.Scale != 0 && term.Left.Values.Length > 0 && term.Right?.Values.Length != 0);
        double[] sums = new double[size], sizes = new double[size];
        var starts = new int[size + 1];
        List<int> columns = [], touched = [];
        List<double> values = [];
        void Add(int column, double value)
        {
            if (sizes[column] == 0 && value != 0)
            {
                touched.Add(column);
            }

            sums[column] += value;
            sizes[column] += Math.Abs(value);
        }

        for (int row = 0; row < size && terms.Length > 0; row++)
        {
            foreach (var (scale, left, right) in terms)
            {
                for (int e = left.RowStarts[row]; e < left.RowStarts[row + 1]; e++)
                {
                    int via = left.Columns[e];
                    if (right is null)
                    {
                        Add(via, scale * left.Values[e]);
                        continue;
                    }

                    for (int f = right.RowStarts[via]; f < right.RowStarts[via + 1]; f++)
                    {
                        Add(right.Columns[f], scale * left.Values[e] * right.Values[f]);
                    }
                }
            }

            touched.Sort();
            foreach (int column in touched)
            {
                if (Math.Abs(sums[column]) > Cancelled * sizes[column])
                {
                    columns.Add(column);
                    values.Add(sums[column]);
                }

                sums[column] = sizes[column] = 0;
            }

            touched.Clear();
            starts[row + 1] = columns.Count;
        }

        return new(starts, [.. columns], [.. values]);
    }
}
