; Z3's workload: a question each on bit vectors, on recursive functions and on integers.

; Can a hash function's rounds give this value?
(define-fun mix ((x (_ BitVec 64))) (_ BitVec 64)
  (bvmul (bvxor x (bvlshr x (_ bv29 64))) (bvor x #x9e3779b97f4a7c15)))
(push)
(declare-const key (_ BitVec 64))
(assert (bvult key (_ bv8 64)))
(assert (= (mix (mix key)) #x0123456789abcdef))
(check-sat)
(pop)

; Does insertion sort leave any six numbers out of order?
(declare-datatypes ((Numbers 0)) (((none) (more (first Int) (rest Numbers)))))
(define-fun-rec place ((x Int) (xs Numbers)) Numbers
  (ite (or (= xs none) (<= x (first xs))) (more x xs) (more (first xs) (place x (rest xs)))))
(define-fun-rec ordered ((xs Numbers)) Bool
  (or (= xs none) (= (rest xs) none)
      (and (<= (first xs) (first (rest xs))) (ordered (rest xs)))))
(declare-const a Int)
(declare-const b Int)
(declare-const c Int)
(declare-const d Int)
(declare-const e Int)
(declare-const f Int)
(push)
(assert (not (ordered (place a (place b (place c (place d (place e (place f none)))))))))
(check-sat)
(pop)

; Do six jobs, each three hours long, fit one machine's 17 hours?
(define-fun hour ((start Int)) Int (div start 3))
(assert (and (<= 0 a 14) (<= 0 b 14) (<= 0 c 14) (<= 0 d 14) (<= 0 e 14) (<= 0 f 14)))
(assert (distinct (hour a) (hour b) (hour c) (hour d) (hour e) (hour f)))
(check-sat)
